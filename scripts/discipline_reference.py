"""Write tests/tables/disciplines.csv: the M/G/1 mean response time under LAS and SRPT.

The response time of each size (Schrage; Schrage and Miller) is averaged against the
density, with partial moments in closed form. The library uses neither. Each parameter
stands for the f64 nearest to the printed decimal.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from mpmath import mp, mpf

mp.dps = 25
TOLERANCE = mpf("1e-17")
# Logarithms of the sizes at which the quadrature is split.
SPLITS = [-200, -60, -20, -8, -4, *range(-2, 19), 21, 25, 35, 50]
POWER_TAIL_SPLITS = [100, 300, 1e3, 3e3, 1e4, 3e4, 1e5]
# Beyond this argument, exp(-x) is taken as 0.
SATURATED = 1000

CASES = [  # service, job size, loads
    ("exp:1", "1", [0.01, 0.8, 0.999]),
    ("uniform:1:2", "1", [0.5, 0.999]),
    ("pareto:1:1.5", "1", [0.5, 0.999]),
    ("pareto:1:2", "1", [0.9]),
    ("pareto:1:1.05", "1", [0.999]),
    ("pareto:1:1.001", "1", [0.9]),
    ("lognormal:0:3", "1", [0.5, 0.999]),
    ("lognormal:0:0.2", "1", [0.99]),
    ("weibull:0.3:2", "1", [0.999]),
    ("gamma:0.2:1", "1", [0.9]),
    ("1+gamma:0.5:1", "1", [0.999]),
    ("0@0.25,0.7@0.25,1+exp:3@0.5", "1", [0.999]),
    ("exp:1@0.9999,1000@0.0001", "1", [0.5, 0.999]),
    ("exp:1@0.999999,exp:1e-6@0.000001", "1", [0.999]),
    ("0.1+exp:2@0.75,3@0.25", "0@0.25,0.5@0.25,7@0.5", [0.95]),
    ("1@0.5,3@0.5", "pareto:1:1.5", [0.99]),
    ("1@0.5,2@0.25,4@0.25", "1@0.5,2@0.5", [0.999]),
]


@dataclass(frozen=True)
class Part:
    """With probability `weight`, the size is `scale` times (`shift` + a draw)."""

    weight: mpf
    scale: mpf
    shift: mpf
    name: str
    args: tuple[mpf, ...]

    def density(self, t: mpf) -> mpf:
        match self.name, self.args:
            case "gamma", (shape, rate):
                power = (rate * t) ** shape / t
                return power * mp.exp(-rate * t) / mp.gamma(shape)
            case "weibull", (shape, scale):
                hazard = (t / scale) ** shape
                return shape * hazard / t * mp.exp(-hazard)
            case "lognormal", (mu, sigma):
                return mp.npdf(mp.log(t), mu, sigma) / t
            case "pareto", (least, alpha):
                return alpha / t * (least / t) ** alpha if t > least else mpf(0)
            case "uniform", (a, b):
                return 1 / (b - a) if a < t < b else mpf(0)
        raise ValueError(self.name)

    def draw_tail(self, t: mpf) -> mpf:
        match self.name, self.args:
            case "gamma", (shape, rate):
                if rate * t > SATURATED:
                    return mpf(0)
                return mp.gammainc(shape, rate * t, mp.inf, regularized=True)
            case "weibull", (shape, scale):
                hazard = (t / scale) ** shape
                return mpf(0) if hazard > SATURATED else mp.exp(-hazard)
            case "lognormal", (mu, sigma):
                return mp.ncdf((mu - mp.log(t)) / sigma)
            case "pareto", (least, alpha):
                return (least / max(t, least)) ** alpha
        return 1 - self.draw_moment(0, t)

    def draw_moment(self, k: int, t: mpf) -> mpf:
        """E[Y^k; Y <= t] for a draw Y and t >= 0."""
        match self.name, self.args:
            case "atom", ():
                return mpf(k == 0)
            case "gamma", (shape, rate):
                return lower_gamma(shape + k, rate * t) / mp.gamma(shape) / rate**k
            case "weibull", (shape, scale):
                return scale**k * lower_gamma(1 + k / shape, (t / scale) ** shape)
            case "lognormal", (mu, sigma):
                z = (mp.log(t) - mu) / sigma - k * sigma
                return mp.exp(k * mu + (k * sigma) ** 2 / 2) * mp.ncdf(z)
            case "pareto", (least, alpha):
                span, power = mp.log(max(t, least) / least), k - alpha
                growth = mp.expm1(power * span) / power if power else span
                return alpha * least**k * growth
            case "uniform", (a, b):
                top = min(max(t, a), b)
                return (top ** (k + 1) - a ** (k + 1)) / (k + 1) / (b - a)
        raise ValueError(self.name)

    def partial_moments(self, x: mpf) -> list[mpf]:
        """Its share of P(X > x), E[X; X <= x] and E[X^2; X <= x]."""
        t, shift = x / self.scale - self.shift, self.shift
        if t < 0:
            return [self.weight, mpf(0), mpf(0)]
        m0, m1, m2 = (self.draw_moment(k, t) for k in range(3))
        first = self.scale * (shift * m0 + m1)
        second = self.scale**2 * (shift**2 * m0 + 2 * shift * m1 + m2)
        return [self.weight * term for term in (self.draw_tail(t), first, second)]

    def corners(self) -> list[mpf]:
        ends = {"uniform": self.args, "pareto": self.args[:1]}.get(self.name, (0,))
        return [self.scale * (self.shift + end) for end in ends]


def lower_gamma(shape: mpf, x: mpf) -> mpf:
    return mp.gamma(shape) if x > SATURATED else mp.gammainc(shape, 0, x)


def parse(law: str) -> list[Part]:
    parts = []
    for term in law.split(","):
        body, _, weight = term.partition("@")
        shift, _, base = body.rpartition("+")
        name, *texts = base.split(":")
        args = tuple(mpf(float(text)) for text in texts)
        if not args:
            shift, name = name, "atom"
        elif name == "exp":
            name, args = "gamma", (mpf(1), *args)
        numbers = (mpf(float(text)) for text in (weight or 1, 1, shift or 0))
        parts.append(Part(next(numbers), next(numbers), next(numbers), name, args))
    return parts


def product(service: str, job_size: str) -> list[Part]:
    """The parts of the product of two laws, of which one has only atoms."""
    parts, factors = parse(service), parse(job_size)
    if any(factor.name != "atom" for factor in factors):
        parts, factors = factors, parts
    total = sum(p.weight for p in parts) * sum(f.weight for f in factors)
    return [
        Part(p.weight * f.weight / total, f.shift, p.shift, p.name, p.args)
        for p in parts
        for f in factors
        if f.shift > 0
    ]


def integrate(f: Callable[[mpf], mpf], corners: list[mpf], is_heavy: bool) -> mpf:
    """The integral of f over the positive numbers, taken over their logarithm."""
    splits = SPLITS + POWER_TAIL_SPLITS if is_heavy else SPLITS
    points = sorted({*map(mpf, splits), *(mp.log(c) for c in corners if c > 0)})
    value, error = mp.quad(lambda y: mp.exp(y) * f(mp.exp(y)), points, error=True)
    assert error < TOLERANCE * max(1, value), (value, error)
    return value


class Queue:
    def __init__(self, parts: list[Part], load: float) -> None:
        self.parts = parts
        self.corners = [corner for part in parts for corner in part.corners()]
        self.is_heavy = any(part.name == "pareto" for part in parts)
        self.rate = float(load / self.moments(mp.exp(POWER_TAIL_SPLITS[-1]))[1])

    def moments(self, x: mpf) -> list[mpf]:
        shares = (part.partial_moments(x) for part in self.parts)
        return [sum(column) for column in zip(*shares, strict=True)]

    def average(self, f: Callable[[mpf], mpf]) -> mpf:
        return sum(part.weight * self.average_over(part, f) for part in self.parts)

    def average_over(self, part: Part, f: Callable[[mpf], mpf]) -> mpf:
        if part.name == "atom":
            return f(part.scale * part.shift)
        return integrate(
            lambda t: part.density(t) * f(part.scale * (part.shift + t)),
            [corner / part.scale - part.shift for corner in self.corners],
            part.name == "pareto",
        )

    def las(self) -> mpf:
        def response(x: mpf) -> mpf:
            tail, first, second = self.moments(x)
            idle = 1 - self.rate * (first + x * tail)
            return self.rate * (second + x * x * tail) / (2 * idle**2) + x / idle

        return self.average(response)

    def srpt(self) -> mpf:
        def wait(x: mpf) -> mpf:
            tail, first, second = self.moments(x)
            atoms = (part for part in self.parts if part.name == "atom")
            tied = sum(part.weight for part in atoms if part.scale * part.shift == x)
            idle = 1 - self.rate * first
            idle_before = idle + self.rate * x * tied
            return self.rate * (second + x * x * tail) / (2 * idle * idle_before)

        def residence(x: mpf) -> mpf:
            tail, first, _ = self.moments(x)
            return tail / (1 - self.rate * first)

        return self.average(wait) + integrate(residence, self.corners, self.is_heavy)


def main() -> None:
    lines = ["service;job size;rate;las;srpt"]
    for service, job_size, loads in CASES:
        for load in loads:
            queue = Queue(product(service, job_size), load)
            means = (mp.nstr(mean, 17) for mean in (queue.las(), queue.srpt()))
            lines.append(";".join([service, job_size, repr(queue.rate), *means]))
            print(lines[-1], flush=True)
    table = Path(__file__).parent.parent / "tests/tables/disciplines.csv"
    table.write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
