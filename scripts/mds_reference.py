"""Write tests/tables/mds.csv: mean-field response times under an MDS code.

The model is Theorem 2 of Duffy and Shneer, "MDS coding is better than replication
for job completion times". With F(t) the tail of one uncancelled copy and
B ~ Binomial(send, F), its alternating sums are

    F' = -F + (load / need) E[max(B - spare, 0)],   P(part > t) = P(B > spare),

where spare = send - need. The library steps this equation in time. To share no
method with it, this script integrates dt/dx over the depth x = -ln F.

Each `load` and `at` stands for the f64 nearest to the printed decimal.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from mpmath import mp, mpf

mp.dps = 40
TOLERANCE = mpf("1e-32")
# From this depth on, dt/dx is constant and the tail is zero to working precision.
DEEP = mpf(128)

SYSTEMS = [  # need, send, batch, load
    (1, 1, 1, 0.5),
    (1, 2, 1, 0.999),
    (1, 3, 3, 0.7),
    (1, 10, 1000, 0.9),
    (2, 3, 1, 0.001),
    (2, 4, 1, 0.95),
    (2, 100, 1, 0.6),
    (3, 5, 1, 0.3),
    (3, 7, 1, 0.7),
    (3, 7, 20, 0.99),
    (4, 4, 5, 0.999),
    (6, 9, 1, 0.8),
    (10, 11, 1, 0.999),
    (10, 50, 1, 0.1),
    (30, 40, 2, 0.5),
    (40, 60, 1, 0.9),
    (50, 250, 1, 0.999),
    (200, 200, 1, 0.2),
    (200, 201, 1, 0.9),
    (200, 400, 1, 0.001),
    (200, 400, 1, 0.99),
    (1000, 1100, 1, 0.8),
]
PROBABILITIES = [1e-9, 0.01, 0.5, 0.99, 0.999999, 0.999999999999]
# Tails are tabulated near the times at which ln P(response > t) takes these values.
LN_TAILS = [-1e-60, -1e-18, -1e-5, -0.5, -5, -40, -600, -20000]


def binomial_sum(low: int, n: int, p: mpf, q: mpf, excess: bool = False) -> mpf:
    """P(B >= low), or E[max(B - low + 1, 0)], for B ~ Binomial(n, p), q = 1 - p."""
    if q == 0:
        return mpf(n - low + 1 if excess else 1)
    # The series terminates and its terms are positive, so nothing cancels.
    series = mp.hyp2f1(2 if excess else 1, low - n, low + 1, -p / q)
    return mp.binomial(n, low) * p**low * q ** (n - low) * series


def panels(f: Callable[[mpf], mpf], a: mpf, b: mpf) -> list[tuple[mpf, mpf]]:
    """Split [a, b] until quadrature converges; give each right end and integral."""
    area, error = mp.quad(f, [a, b], method="gauss-legendre", maxdegree=4, error=True)
    # The error estimate could miss a narrow feature near zero on a wide panel.
    if error <= TOLERANCE * (b - a) and b <= 2 * a + 0.01:
        return [(b, area)]
    return panels(f, a, (a + b) / 2) + panels(f, (a + b) / 2, b)


@dataclass
class System:
    need: int
    send: int
    batch: int
    load: float

    @property
    def spare(self) -> int:
        return self.send - self.need

    def workload(self, x: mpf) -> mpf:
        f, g = mp.exp(-x), -mp.expm1(-x)
        excess = binomial_sum(self.spare + 1, self.send, f, g, excess=True)
        return self.load * excess / self.need

    def slope(self, x: mpf) -> mpf:
        """dt/dx."""
        return 1 / (1 - self.workload(x) * mp.exp(x))

    def ln_tail(self, x: mpf) -> mpf:
        f, g = mp.exp(-x), -mp.expm1(-x)
        late = binomial_sum(self.spare + 1, self.send, f, g)
        # Work from the smaller side, so that the logarithm keeps its digits.
        if self.batch * late < 0.5:
            return mp.log(-mp.expm1(self.batch * mp.log1p(-late)))
        return mp.log1p(-(binomial_sum(self.need, self.send, g, f) ** self.batch))

    @cached_property
    def knots(self) -> list[tuple[mpf, mpf]]:
        """Pairs (x, t) so close that one quadrature between them converges."""
        knots = [(mpf(0), mpf(0))]
        for x, area in panels(self.slope, mpf(0), DEEP):
            knots.append((x, knots[-1][1] + area))
        return knots

    def time(self, x: mpf) -> mpf:
        start, t = max(knot for knot in self.knots if knot[0] <= x)
        return t + mp.quad(self.slope, [start, x], method="gauss-legendre", maxdegree=4)

    def depth(self, t: float) -> mpf:
        # Time is concave in depth, so Newton's method converges from the left.
        x = max(x for x, time in self.knots if time <= t)
        while abs(gap := t - self.time(x)) > TOLERANCE * t:
            x += gap / self.slope(x)
        return x

    def time_of_ln_tail(self, target: mpf) -> mpf:
        low, high = mpf("1e-100"), mpf("1e5")
        while high - low > TOLERANCE * low:
            x = mp.sqrt(low * high)
            low, high = (x, high) if self.ln_tail(x) > target else (low, x)
        return self.time(high)

    def mean(self) -> mpf:
        parts = panels(lambda x: mp.exp(self.ln_tail(x)) * self.slope(x), mpf(0), DEEP)
        return mp.fsum(area for _, area in parts)

    def ln_constant(self) -> mpf:
        rate = self.spare + 1 if self.spare else 1 - mpf(self.load)
        return self.ln_tail(DEEP) + rate * self.time(DEEP)


def rows(system: System) -> Iterator[tuple[str, float | str, mpf]]:
    for target in LN_TAILS:
        t = float(mp.nstr(system.time_of_ln_tail(mpf(target)), 4))
        x = system.depth(t)
        yield "ln_tail", t, system.ln_tail(x)
        yield "ln_workload", t, mp.log(system.workload(x))
        yield "ln_copy_tail", t, -x
    for p in PROBABILITIES:
        yield "quantile", p, system.time_of_ln_tail(mp.log1p(-p))
    yield "mean", "", system.mean()
    yield "ln_constant", "", system.ln_constant()


def main() -> None:
    lines = ["need,send,batch,load,quantity,at,value"]
    for need, send, batch, load in SYSTEMS:
        for quantity, at, value in rows(System(need, send, batch, load)):
            digits = mp.nstr(value, 20)
            lines.append(f"{need},{send},{batch},{load},{quantity},{at},{digits}")
    table = Path(__file__).resolve().parents[1] / "tests/tables/mds.csv"
    table.write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
