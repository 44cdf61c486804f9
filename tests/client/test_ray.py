"""Jobs on a Ray cluster of two nodes. The tests share it, and the last one kills a node."""

import signal
import subprocess
import sys
from contextlib import ExitStack

import pytest
from ray_cluster import ADDRESS, RayCluster
from running import ENDLESS, LONG, digest, error_of, wait_until

from sketchlda import InputError
from sketchlda.client.launchers.on_ray.launcher import fit

FROM_PYTHON = """
import sys, ray, sketchlda
documents, settings = [line.split() for line in open(sys.argv[1])], {"iterations": 5, "seed": 2}
ray.init(sys.argv[2])
places = {"ray": "auto", "workers": 1, "servers": 1}, {}
models = [sketchlda.LDA(**settings, **where).fit(documents).model_ for where in places]
assert models[0].info()["digest"] == models[1].info()["digest"] and ray.is_initialized()
"""


@pytest.fixture(scope="module")
def cluster():
    with ExitStack() as stack:
        yield RayCluster(stack)


@pytest.fixture
def train(cluster, daemons, planted_file, tmp_path):
    def start(*flags, corpus=planted_file):
        flags = "--out", tmp_path / "m", f"--ray={ADDRESS}", *flags
        return daemons.start("train", corpus, *flags, env=cluster.env, prefix=cluster.prefix)

    yield start
    wait_until(lambda: not cluster.actors(), 20)  # Everything is released.


def wait_for_progress(folder, iterations=10):
    def newest():
        saved = folder.glob("m.checkpoints/storage/*/checkpoints/*")
        return max((int(each.name) for each in saved), default=0)

    goal = newest() + iterations
    wait_until(lambda: newest() >= goal)


@pytest.mark.parametrize(
    ("nodes", "asked", "given"),
    [
        ([8, 8, 16], (None, None), (4, 8)),
        ([3, 2], (None, None), (2, 2)),
        ([8, 8], (3, None), (3, 4)),
        ([8, 8], (None, 3), (4, 3)),
    ],
)
def test_workers_are_fitted_to_the_nodes(nodes, asked, given):
    assert fit(nodes, *asked) == given
    with pytest.raises(InputError, match="no room for 1 x 17 CPUs"):
        fit(nodes, None, 17)


@pytest.mark.parametrize("address", ["local", ""])
def test_it_never_starts_a_cluster(address, cluster, train):
    job = train(f"--ray={address}")
    job.finish(2)
    assert "of a running cluster" in job.log


def test_a_missing_extra_is_named(tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import sys; sys.modules['ray'] = None")
    flags = "--sample", "--out", tmp_path / "m", "--ray=auto"
    assert "'sketchlda[ray]'" in error_of("train", *flags, env={"PYTHONPATH": str(tmp_path)})


def test_what_cannot_be_done_is_explained(train, tmp_path):
    (tmp_path / "a.jsonl").write_text('{"text": "some words"}\n' * 20_000 + "{broken\n" * 2)
    for job, status, words in [
        (train("--workers=3"), 2, "no room for 3 x 1 CPUs"),
        (train("--ray=127.0.0.1:9", f"--out={tmp_path / 'b'}"), 1, "no Ray cluster answers"),
        (train(f"--out={tmp_path / 'c'}", corpus=tmp_path / "a.jsonl"), 2, "a.jsonl, line 20001"),
    ]:
        job.finish(status)
        assert words in job.log


def test_the_estimator_uses_the_programs_connection(cluster, train, planted_file):
    command = [*cluster.prefix, sys.executable, "-c", FROM_PYTHON, planted_file, ADDRESS]
    done = subprocess.run(command, env=cluster.env, capture_output=True, text=True, timeout=180)
    assert done.returncode == 0, done.stderr


def test_ctrl_c_releases_everything_and_keeps_the_checkpoints(cluster, train, tmp_path):
    job = train(*ENDLESS, "--workers=1")
    wait_for_progress(tmp_path)
    assert len(cluster.actors()) == 4
    job.signal(signal.SIGINT)
    job.finish(1)
    assert "--resume" in job.log and any(tmp_path.glob("m.checkpoints/storage/*/checkpoints/*"))


def test_a_job_outlives_its_actors_and_a_node(cluster, train, long_digest, tmp_path):
    job = train(*LONG)
    wait_for_progress(tmp_path)
    for kind in ("Worker", "Server"):
        assert [len(cluster.actors(kind, [node])) for node in cluster.nodes] == [1, 1]
    for kind in ("Worker", "Server", "Coordinator"):
        cluster.actors(kind)[0].kill()
    wait_for_progress(tmp_path, 30)
    wait_until(lambda: len(cluster.actors("", cluster.nodes[1:])) == 2)
    assert job.popen.poll() is None
    cluster.kill(cluster.nodes[1])
    job.finish()
    assert digest(tmp_path / "m") == long_digest and "going back to iteration 0" not in job.log
