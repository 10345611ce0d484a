"""Local workers end with their parent, and a cluster that is empty, lost or of another version says so."""

import logging
import subprocess
import sys
import time

import psutil
import pytest
from distributed import LocalCluster
from support import problems

import zonecast as zc
from zonecast import _cluster

pytestmark = pytest.mark.slow


def cluster_of(workers):
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "protocol": "tcp",
        "silence_logs": logging.CRITICAL,
    }
    return LocalCluster(n_workers=workers, threads_per_worker=1, processes=False, **options)


def test_workers_end_when_their_parent_is_killed(tmp_path):
    words = ["run", zc.example(), "--draws", "60000", "--workers", "2", "--out", tmp_path]
    with subprocess.Popen([sys.executable, "-m", "zonecast", *words], stderr=subprocess.DEVNULL) as run:
        deadline = time.monotonic() + 90
        while not (tmp_path / ".draws.npz").exists() and time.monotonic() < deadline:
            time.sleep(0.1)
        children = psutil.Process(run.pid).children(recursive=True)
        run.kill()
    alive = [child for child in psutil.wait_procs(children, timeout=10)[1] if child.status() != psutil.STATUS_ZOMBIE]
    for child in alive:
        child.kill()
    assert len(children) >= 2
    assert alive == []


def test_a_worker_of_another_version_is_refused(canada, monkeypatch):
    monkeypatch.setattr(zc, "__version__", "0.0.9")  # these workers are threads, and see it
    with cluster_of(1) as cluster:
        assert "has zonecast 0.0.9" in problems(zc.project, canada, draws=3, scheduler=cluster.scheduler_address)


def test_an_empty_cluster_is_waited_for_aloud_and_then_given_up(canada, monkeypatch, caplog):
    monkeypatch.setattr(_cluster, "_QUIET_SECONDS", 0.1)
    monkeypatch.setattr(_cluster, "_PATIENCE_SECONDS", 0.3)
    with cluster_of(0) as cluster:
        assert "has no workers" in problems(zc.project, canada, draws=3, scheduler=cluster.scheduler_address)
    assert "Waiting for workers" in caplog.text


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_a_lost_cluster_is_a_plain_error_and_the_draws_are_kept(canada, tmp_path):
    with cluster_of(1) as cluster:

        def close(task, done, total):
            if task == "Drawing" and done == 2:
                cluster.close()

        options = {"scheduler": cluster.scheduler_address, "progress": close, "checkpoint": tmp_path / "draws.npz"}
        assert "was lost" in problems(zc.project, canada, draws=1000, **options)
    assert (tmp_path / "draws.npz").exists()
