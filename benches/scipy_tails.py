"""Times SciPy on the work of the `tails` benchmark, and prints the times and answers as JSON.

Each task runs at the loosest tolerance that keeps its answers within 1e-9 of a much tighter
solve, so that SciPy is held to redq's accuracy and no more.
"""

import json
import math
import sys
import time
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import odeint
from scipy.special import betainc, betaincinv

Array = NDArray[np.float64]
Slope = Callable[[float, float], float]

NEED, SPARE = 3, 4
CURVE_TIMES = np.linspace(0.0, 10.0, 1000)
SWEEP_LOADS = np.arange(1, 2001) * 0.00045
SWEEP_TIMES = np.array([0.0, 0.5, 1.0, 2.0, 4.0, 8.0])
LEVEL = 0.99


def any_code(ln_f: float, load: float) -> float:
    """d ln F / dt for any code, as redq solves it."""
    f = min(math.exp(ln_f), 1.0)
    sent = (NEED + SPARE) * betainc(SPARE, NEED, f)
    return float(load * (sent - SPARE * betainc(SPARE + 1, NEED, f) / f) / NEED - 1.0)


def this_code(ln_f: float, load: float) -> float:
    """The same, multiplied out for (3, 7) alone, which is the fastest form in Python."""
    f = math.exp(ln_f)
    q = 1.0 - f
    return load * f**4 * (1.0 + q * (8.0 / 3.0 + q * 10.0 / 3.0)) - 1.0


def tails(slope: Slope, load: float, times: Array, tol: float) -> Array:
    ln_f = odeint(lambda u, _: slope(u[0], load), 0.0, times, rtol=tol, atol=tol)
    return np.asarray(betainc(SPARE + 1, NEED, np.exp(ln_f[:, 0])))


def quantile(slope: Slope, load: float, tol: float) -> float:
    """The equation is autonomous, so time can be integrated over ln F with no root finding."""
    span = [0.0, math.log(betaincinv(SPARE + 1, NEED, 1.0 - LEVEL))]
    times = odeint(lambda _, u: 1.0 / slope(u, load), 0.0, span, rtol=tol, atol=tol)
    return float(times[1, 0])


def curve(slope: Slope, tol: float) -> Array:
    return tails(slope, 0.7, CURVE_TIMES, tol)


def sweep(slope: Slope, tol: float) -> Array:
    rows = [
        [*tails(slope, load, SWEEP_TIMES, tol)[1:], quantile(slope, load, tol)]
        for load in SWEEP_LOADS.tolist()
    ]
    return np.array(rows).ravel()


def measure(
    task: Callable[[Slope, float], Array], slope: Slope, repeats: int
) -> dict[str, object]:
    reference = task(this_code, 3e-14)
    for tolerance in [1e-9, 3e-10, 1e-10, 3e-11, 1e-11, 3e-12, 1e-12, 3e-13, 1e-13]:
        values = task(slope, tolerance)
        if np.max(np.abs(values / reference - 1.0)) <= 1e-9:
            break
    seconds = math.inf
    for _ in range(repeats):
        start = time.perf_counter()
        task(slope, tolerance)
        seconds = min(seconds, time.perf_counter() - start)
    return {"seconds": seconds, "values": values.tolist()}


def main() -> None:
    slopes = {"betainc in the slope": any_code, "slope multiplied out": this_code}
    results = {
        task.__name__: {name: measure(task, slopes[name], repeats) for name in slopes}
        for task, repeats in [(curve, 500), (sweep, 3)]
    }
    json.dump(results, sys.stdout)


if __name__ == "__main__":
    main()
