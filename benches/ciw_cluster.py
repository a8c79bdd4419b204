"""Times Ciw on the cluster of the `clusters` benchmark, and prints the result as JSON."""

import json
import math
import sys
import time

import ciw

SERVERS = 10
WORKERS = 4
RATE = 0.8 * SERVERS * WORKERS
JOBS = 60_000


def network() -> ciw.network.Network:
    """Node 1 takes no time, and sends each job to the server that holds the fewest."""
    gaps = ciw.dists.Lognormal(-0.5 - math.log(RATE), 1.0)
    balancer = ciw.routing.LoadBalancing(destinations=list(range(2, SERVERS + 2)))
    routers = [balancer] + [ciw.routing.Leave() for _ in range(SERVERS)]
    services = [ciw.dists.Gamma(2.0, 0.5) for _ in range(SERVERS)]
    return ciw.create_network(
        arrival_distributions=[gaps] + [None] * SERVERS,
        service_distributions=[ciw.dists.Deterministic(0.0), *services],
        number_of_servers=[math.inf] + [WORKERS] * SERVERS,
        routing=ciw.routing.NetworkRouting(routers=routers),
    )


def main() -> None:
    ciw.seed(1)
    start = time.perf_counter()
    simulation = ciw.Simulation(network())
    simulation.simulate_until_max_customers(JOBS)
    seconds = time.perf_counter() - start
    records = [record for record in simulation.get_all_records() if record.node > 1]
    mean = sum(record.exit_date - record.arrival_date for record in records) / len(
        records
    )
    json.dump({"seconds_per_job": seconds / JOBS, "mean": mean}, sys.stdout)


if __name__ == "__main__":
    main()
