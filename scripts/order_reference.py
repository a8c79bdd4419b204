"""Write tests/tables/order.csv: the k-th smallest of n draws from a law.

Each parameter and `at` stands for the f64 nearest to the printed decimal. Mixture
weights are then scaled to sum to one. The tail is P(X > t), and the p-quantile is
the least t with P(X <= t) >= p.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from mpmath import mp, mpf

mp.dps = 40
TOLERANCE = mpf("1e-30")
# Times are sought within this range so that they fit in an f64.
EARLIEST, LATEST = mpf("1e-300"), mpf("1e300")

CASES = {  # law: [(k, n), ...]
    "2.5": [(2, 3)],
    "exp:1": [(1, 1), (500, 1000), (1000, 1000)],
    "0.5+exp:2": [(3, 7)],
    "uniform:0:1": [(2, 3)],
    "1+uniform:2:5": [(90, 100)],
    "pareto:1:0.6": [(1, 2), (7, 10)],
    "pareto:2:1.01": [(1, 1), (999, 1000)],
    "pareto:0.5:2.5": [(20, 20)],
    "3+pareto:1:2": [(4, 4)],
    "weibull:0.3:2": [(1, 50), (5, 5)],
    "weibull:20:3": [(4, 9)],
    "0.25+weibull:0.5:1": [(2, 4)],
    "lognormal:1:0.01": [(10, 30)],
    "lognormal:-2:3": [(1, 3), (1000, 1000)],
    "gamma:0.05:2": [(1, 1), (1, 1000), (8, 10)],
    "gamma:5000:100": [(1, 1), (95, 100)],
    "erlang:3:2": [(2, 5)],
    "1@0.9,20@0.1": [(9, 10)],
    "0@0.3,exp:1@0.5,2@0.2": [(2, 4)],
    "exp:2@0.9,exp:0.2@0.1": [(6, 9)],
    "uniform:0:1@0.6,4+pareto:1:2.5@0.4": [(3, 5)],
    "exp:1000@0.9,erlang:4:4@0.099,100+exp:0.1@0.001": [(1, 2), (99, 100)],
}
PROBABILITIES = [1e-9, 0.5, 0.99, 0.999999999999]
# Tails are tabulated near the times at which ln P(X > t) takes these values.
LN_TAILS = [-1e-40, -1e-6, -1, -25, -3000]


def standard(name: str, args: list[mpf], t: mpf) -> tuple[mpf, mpf]:
    """P(X <= t) and P(X > t) for one base law and t > 0, neither by cancellation."""
    match name, args:
        case "exp", [rate]:
            hazard = rate * t
        case "weibull", [shape, scale]:
            hazard = (t / scale) ** shape
        case "pareto", [minimum, alpha]:
            hazard = alpha * mp.log(max(t, minimum) / minimum)
        case "uniform", [a, b]:
            t = min(max(t, a), b)
            return (t - a) / (b - a), (b - t) / (b - a)
        case "lognormal", [mu, sigma]:
            z = (mp.log(t) - mu) / sigma
            return mp.ncdf(z), mp.ncdf(-z)
        case "gamma" | "erlang", [shape, rate]:
            if rate * t < shape:
                below = mp.gammainc(shape, 0, rate * t, regularized=True)
                return below, 1 - below
            above = mp.gammainc(shape, rate * t, regularized=True)
            return 1 - above, above
        case _:
            raise ValueError(f"unknown law {name} with parameters {args}")
    return -mp.expm1(-hazard), mp.exp(-hazard)


class Component:
    """One `[SHIFT+]BASE[@PROBABILITY]` of a mixture."""

    def __init__(self, text: str) -> None:
        text, _, weight = text.partition("@")
        shift, _, base = text.rpartition("+")
        self.name, *args = base.split(":")
        self.args = [mpf(float(arg)) for arg in args]
        self.weight = mpf(float(weight or 1))
        self.shift = mpf(float(shift or 0)) + (0 if args else float(base))

    def split(self, t: mpf) -> tuple[mpf, mpf]:
        if self.args and t > self.shift:
            return standard(self.name, self.args, t - self.shift)
        done = not self.args and t >= self.shift
        return mpf(done), mpf(not done)

    def corners(self) -> list[mpf]:
        """The times at which the tail is not smooth."""
        ends = {"uniform": self.args, "pareto": self.args[:1]}.get(self.name, [0])
        return [self.shift + end for end in ends]


def at_least(low: int, n: int, p: mpf, q: mpf) -> mpf:
    """P(Binomial(n, p) >= low) for q = 1 - p, where that is not close to one."""
    # The series terminates and its terms are positive, so nothing cancels.
    series = mp.hyp2f1(1, low - n, low + 1, -p / q)
    return mp.binomial(n, low) * p**low * q ** (n - low) * series


@dataclass
class Order:
    law: list[Component]
    k: int
    n: int

    def ln_tail(self, t: mpf) -> mpf:
        weights = [part.weight for part in self.law]
        sides = zip(*(part.split(t) for part in self.law))
        below, above = (mp.fdot(weights, side) / sum(weights) for side in sides)
        if below * (self.n + 1) < self.k:
            return mp.log1p(-at_least(self.k, self.n, below, above))
        return mp.log(at_least(self.n - self.k + 1, self.n, above, below))

    def time_of_ln_tail(self, target: mpf) -> mpf:
        if self.ln_tail(mpf(0)) <= target:
            return mpf(0)
        low, high = EARLIEST, LATEST
        while high - low > TOLERANCE * low:
            t = mp.sqrt(low * high)
            low, high = (t, high) if self.ln_tail(t) > target else (low, t)
        return high

    def moment(self, order: int, times: list[mpf]) -> mpf:
        """Integrate in ln t, split at `times`; the tail must be flat before them."""
        alphas = [part.args[1] for part in self.law if part.name == "pareto"]
        if any(alpha * (self.n - self.k + 1) <= order for alpha in alphas):
            return mp.inf
        cuts = sorted(mp.log(max(t, EARLIEST)) for t in times)

        def height(s: mpf) -> mpf:
            return mp.exp(order * s + self.ln_tail(mp.exp(s)))

        # mp.quad bounds the absolute error, so the integrand is scaled to about one.
        scale = max(height(s) for s in [cuts[0] - 1, *cuts])

        def area(a: mpf, b: mpf) -> mpf:
            value, error = mp.quad(
                lambda s: height(s) / scale, [a, b], maxdegree=5, error=True
            )
            if error < TOLERANCE:
                return scale * value
            return area(a, (a + b) / 2) + area((a + b) / 2, b)

        # With alpha near one, much of the mean lies beyond the largest f64.
        while height(cuts[-1]) > TOLERANCE * scale:
            cuts.append(2 * cuts[-1] - cuts[0] + 1)
        body = mp.fsum(area(a, b) for a, b in pairwise(cuts))
        return mp.exp(order * cuts[0]) + order * body


def rows(draw: Order) -> Iterator[tuple[str, float, mpf]]:
    times = [draw.time_of_ln_tail(mpf(target)) for target in LN_TAILS]
    atoms = [part.shift for part in draw.law if not part.args]
    for t in sorted({float(mp.nstr(t, 6)) for t in times + atoms}):
        yield "ln_tail", t, draw.ln_tail(mpf(t))
    for p in PROBABILITIES:
        yield "quantile", p, draw.time_of_ln_tail(mp.log1p(-p))
    corners = [t for part in draw.law for t in part.corners() if t > 0]
    for order in (1, 2):
        yield "moment", order, draw.moment(order, times + corners)


def main() -> None:
    lines = ["law;k;n;quantity;at;value"]
    for text, ranks in CASES.items():
        law = [Component(part) for part in text.split(",")]
        for k, n in ranks:
            for quantity, at, value in rows(Order(law, k, n)):
                digits = mp.nstr(value, 20).removeprefix("+")
                lines.append(f"{text};{k};{n};{quantity};{at};{digits}")
    table = Path(__file__).resolve().parents[1] / "tests/tables/order.csv"
    table.write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
