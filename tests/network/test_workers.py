"""One seed gives one result, however the work is spread. Every socket is on loopback."""

import socket
import subprocess
import sys
from contextlib import ExitStack

import pandas as pd
import pytest

import georail
from georail.api.demo import demo_network, demo_stations
from georail.risk import workers
from tests.network.railways import loss, run

QUAKE = georail.Scenario(lon=129.3, lat=36.1, magnitude=6.5)


def simulate(**options):
    options = {"samples": 5000, "seed": 7, "retrofit": 2, **options}
    return run(demo_network(), QUAKE, catalog="yoo2025", stations=demo_stations(), **options)


def assert_same(result, expected):
    assert result.summary == expected.summary
    pd.testing.assert_frame_equal(result.components, expected.components, check_exact=True)
    pd.testing.assert_frame_equal(result.tables["stations"], expected.tables["stations"], check_exact=True)


@pytest.fixture(scope="module")
def alone():
    return simulate()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@pytest.fixture
def cluster(tmp_path):
    """Starts `dask scheduler`; gives its address and a function that starts a `dask worker`."""
    distributed = pytest.importorskip("distributed")
    on_loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, *on_loopback]
            process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        port = free_port()
        address = f"tcp://127.0.0.1:{port}"
        start("scheduler", "--port", str(port))
        client = stack.enter_context(distributed.Client(address, timeout=180, set_as_default=False))
        yield address, client, lambda: start("worker", address, "--nthreads", "1", "--no-nanny")


def test_threads_give_the_same_result_and_another_seed_does_not(alone):
    assert_same(simulate(workers=3), alone)
    assert loss(simulate(seed=8, retrofit=0)) != loss(alone)


def test_progress_runs_to_the_end_of_each_step():
    steps = {}
    simulate(samples=600, progress=lambda step, done, total: steps.setdefault(step, []).append(done / total))
    assert steps.pop("The other model") == [1 / 3, 2 / 3, 1]
    assert steps == {"Sampling": [1 / 3, 2 / 3, 1], "Ranking retrofits": [n / 6 for n in range(1, 7)]}


def test_a_cluster_gives_the_same_result_when_its_worker_is_killed_mid_run(cluster, alone, monkeypatch):
    address, client, start_worker = cluster
    monkeypatch.setattr(workers, "_CONNECT_S", 120)
    with monkeypatch.context() as patch:
        patch.setattr(workers, "_WAIT_FOR_WORKER_S", 0.1)
        with pytest.raises(georail.InputError, match="no worker joined"):
            simulate(scheduler=address)
    first = start_worker()
    client.wait_for_workers(1, timeout=180)

    def replace_worker(step, done, total):
        if (step, done) == ("Sampling", 3):  # It holds the only copy of the model, and batches under way.
            first.kill()
            start_worker()

    assert_same(simulate(scheduler=address, progress=replace_worker), alone)
    assert first.poll() is not None


def test_a_scheduler_that_is_not_running_is_refused(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "_CONNECT_S", 0.5)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # Held, so that nothing else takes it, but not listening.
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(georail.InputError, match=f"{address}: no Dask scheduler answers"):
            simulate(scheduler=address)


def test_without_dask_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(georail.InputError, match=r"georail\[cluster\]"):
        simulate(scheduler="tcp://127.0.0.1:1")
