"""Score the shipped policies on suite 2 on a local Dask cluster that loses a worker part way.

The command fails unless the results equal those of a run without Dask.
"""

import os
import signal
import sys
import time
from concurrent.futures import Future, ThreadPoolExecutor

from distributed import Client, LocalCluster

import spectrum_arena as sa
from spectrum_arena.benchmark.driver import BenchmarkResult

SECONDS_BEFORE_THE_LOSS = 10


def end_a_busy_worker(client: Client, scoring: Future) -> None:
    """Wait for a worker that has a job in hand, and kill its process."""
    process_ids = client.run(os.getpid)
    time.sleep(SECONDS_BEFORE_THE_LOSS)
    while not scoring.done():
        for address, jobs in client.processing().items():
            if jobs:
                os.kill(process_ids[address], signal.SIGKILL)
                print(f"Killed a worker that had {len(jobs)} jobs in hand.")
                return
        time.sleep(0.05)
    scoring.result()
    sys.exit("The scoring ended before a worker could be killed.")


def score_on_a_cluster() -> BenchmarkResult:
    """Score the shipped policies on two local workers, and kill one of them meanwhile."""
    with (
        LocalCluster(
            host="127.0.0.1", n_workers=2, threads_per_worker=1, dashboard_address="127.0.0.1:0"
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
        ThreadPoolExecutor(1) as background,
    ):
        scoring = background.submit(
            sa.benchmark, "ppo", suite=2, scheduler=cluster.scheduler_address
        )
        end_a_busy_worker(client, scoring)
        return scoring.result()


def main() -> None:
    """Compare the cluster's results with those of one process."""
    on_the_cluster = score_on_a_cluster()
    alone = sa.benchmark("ppo", suite=2)
    if on_the_cluster.rows != alone.rows or on_the_cluster.overall != alone.overall:
        sys.exit("The cluster's results differ from those of one process.")
    print(f"All {len(alone.rows)} rows and the aggregates are equal.")


if __name__ == "__main__":
    main()
