"""Times the Python package beside SciPy and beside the command, and how soon Ctrl-C stops it."""

import math
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable

import numpy as np
import redq
import scipy_tails

COMMAND = os.environ.get("REDQ", "target/release/redq")

SWEEPS: list[dict[str, object]] = [
    {"need": 3, "send": 7, "load": "0.00045..0.9:0.00045", "quantiles": 0.99},
    {"send": 2, "service": "lognormal:0:1", "load": "0.02..0.8:0.02"},
    {"servers": 10, "need": 2, "send": "3..5", "load": "0.2..0.6:0.1", "jobs": 2e6},
]

# How long some work runs before it is interrupted, in seconds.
BEFORE_CTRL_C = 0.5


def best_of(repeats: int, work: Callable[[], object]) -> float:
    """The shortest run, in seconds. The shortest is the least disturbed."""
    seconds = math.inf
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        seconds = min(seconds, time.perf_counter() - start)
    return seconds


def curve() -> None:
    def solve() -> redq.Estimate[scipy_tails.Array]:
        return redq.latency(need=3, send=7, load=0.7).tail(scipy_tails.CURVE_TIMES)

    seconds = best_of(20_000, solve)
    print(
        f"1,000-point MDS curve with its errors, solve included: {1e6 * seconds:.1f} µs"
    )
    for slope in (scipy_tails.any_code, scipy_tails.this_code):
        peer = scipy_tails.measure(scipy_tails.curve, slope, 500)
        gap = np.max(np.abs(np.array(peer["values"]) / solve().value - 1))
        ratio = float(str(peer["seconds"])) / seconds
        print(f"  SciPy, {slope.__name__}: ratio {ratio:.0f}, answers within {gap:.1e}")


def sweep(keywords: dict[str, object]) -> None:
    flags = [f"--{name}={value}" for name, value in keywords.items()]
    words = [COMMAND, "latency", *flags, "--format=csv"]
    command = best_of(7, lambda: subprocess.run(words, capture_output=True, check=True))

    def table() -> redq.Table:
        return redq.sweep("latency", progress=False, threads=None, **keywords)

    csv = best_of(7, lambda: table().to_csv()) / command
    frame = best_of(7, lambda: table().to_pandas()) / command
    print(f"{' '.join(flags)}: the command takes {command:.3f} s")
    print(f"  Python over that: {csv:.2f} to CSV, {frame:.2f} to pandas")


def interruption(name: str, work: Callable[[], object]) -> None:
    timer = threading.Timer(BEFORE_CTRL_C, os.kill, (os.getpid(), signal.SIGINT))
    start = time.perf_counter()
    timer.start()
    try:
        work()
    except KeyboardInterrupt:
        late = time.perf_counter() - start - BEFORE_CTRL_C
        print(f"Ctrl-C stops {name} after {1e3 * late:.0f} ms")
    else:
        sys.exit(f"{name} ended before it was interrupted")


def main() -> None:
    curve()
    for keywords in SWEEPS:
        sweep(keywords)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    interruption("a plan", lambda: redq.plan(servers=30, load=0.4, balancer="least"))
    interruption(
        "a simulation",
        lambda: redq.latency(servers=9, need=2, send=3, load=0.5, jobs=1e12),
    )
    interruption(
        "an exact quantile", lambda: redq.latency(servers=10**6, send=2, load=0.9)
    )


if __name__ == "__main__":
    main()
