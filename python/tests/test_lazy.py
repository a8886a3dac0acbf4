import contextlib
import subprocess
import sys

import numpy as np
import orogen
from distributed import Client, LocalCluster, as_completed, futures_of


def test_a_cluster_that_loses_a_worker_gives_the_whole_terrains_bits(dem):
    flags = {"scale": 6, "backend": "cpu", "seed": 4}
    lazy, local = orogen.terrain(dem, chunks=200, **flags), {"host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=0, **local) as cluster, Client(cluster) as client, contextlib.ExitStack() as stack:
        start = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address, "--host", "127.0.0.1"]
        start += ["--no-nanny", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--nthreads", "1"]
        workers = [stack.enter_context(subprocess.Popen(start, stderr=subprocess.DEVNULL)) for _ in range(2)]
        for worker in workers:
            stack.callback(worker.kill)
        client.wait_for_workers(2, timeout=120)
        heights = client.persist(lazy.heights)
        for _ in zip(range(20), as_completed(futures_of(heights)), strict=False):
            pass
        held = client.has_what()
        workers[0].kill()
        assert all(held.values()), "each worker has made some"
        done = {key for keys in held.values() for key in keys} & {future.key for future in futures_of(heights)}
        assert 0 < len(done) < heights.npartitions * 5 / 6, "the worker was killed too late"
        made = heights.compute()
        assert len(client.nthreads()) == 1
    whole = orogen.terrain(dem, **flags)
    assert np.array_equal(made, whole.heights) and lazy.transform == whole.transform


def test_a_terrain_far_larger_than_memory_makes_only_the_chunks_asked_for():
    lazy = orogen.terrain(size=262_145, chunks=4096, backend="cpu").to_xarray()
    assert lazy.shape == (262_145, 262_145) and np.isfinite(lazy[-1, -1].values)
