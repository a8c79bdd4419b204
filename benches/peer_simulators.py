"""Times SimPy and LINE on the work of the `simulate` benchmark, and prints the results as JSON."""

import contextlib
import json
import random
import sys
import time
from collections.abc import Callable, Generator
from typing import Any

import line_solver as line
import simpy

SERVERS = 10
Process = Generator[Any, Any, None]


def simpy_mean(need: int, send: int, rate: float, jobs: int) -> float:
    """FCFS servers with exponential copies, cancelled on completion."""
    world, dice = simpy.Environment(), random.Random(1)
    servers = [simpy.Resource(world) for _ in range(SERVERS)]
    responses: list[float] = []

    def copy(server: simpy.Resource, ends: list[float], done: simpy.Event) -> Process:
        with server.request() as turn:
            yield turn | done
            if not done.triggered:
                yield world.timeout(dice.expovariate(1.0)) | done
            if not done.triggered:
                ends.append(world.now)
                if len(ends) == need:
                    done.succeed()

    def job() -> Process:
        arrival, done = world.now, world.event()
        ends: list[float] = []
        for server in dice.sample(servers, send):
            world.process(copy(server, ends, done))
        yield done
        responses.append(world.now - arrival)

    def arrivals() -> Process:
        for _ in range(jobs):
            yield world.timeout(dice.expovariate(rate))
            world.process(job())

    world.process(arrivals())
    world.run()
    return sum(responses) / len(responses)


def line_mean(jobs: int) -> float:
    """M/M/10 at load 0.7 on LINE's discrete-event solver, which cannot cancel copies."""
    model = line.Network("M/M/10")
    source, sink = line.Source(model, "source"), line.Sink(model, "sink")
    queue = line.Queue(model, "queue", line.SchedStrategy.FCFS)
    queue.setNumberOfServers(SERVERS)
    kind = line.OpenClass(model, "jobs")
    source.setArrival(kind, line.Exp(7.0))
    queue.setService(kind, line.Exp(1.0))
    model.link(line.Network.serialRouting(source, queue, sink))
    solver = line.SolverLDES(model, samples=jobs, seed=1)
    return float(solver.getAvgRespT().max())


def measure(simulate: Callable[[int], float], jobs: int) -> dict[str, float]:
    start = time.perf_counter()
    mean = simulate(jobs)
    return {"seconds_per_job": (time.perf_counter() - start) / jobs, "mean": mean}


def main() -> None:
    with contextlib.redirect_stdout(sys.stderr):
        results = {
            "replicated": measure(lambda jobs: simpy_mean(1, 2, 7.0, jobs), 60_000),
            "fork_join": measure(lambda jobs: simpy_mean(5, 10, 1.4, jobs), 20_000),
            "line": measure(line_mean, 5_000_000),
        }
    json.dump(results, sys.stdout)


if __name__ == "__main__":
    main()
