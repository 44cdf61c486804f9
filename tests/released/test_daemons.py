"""Each daemon starts on the data of any release, and goes on with its work."""

import pytest
from pinning import answers, texts
from pinning.calling import command, jobs_of
from pinning.samples import CLICKS, SERVERS
from running import Daemons, cluster_status, wait_until

import sketchlda
from sketchlda.proto.coordinator_pb2 import JobStatus


@pytest.fixture(scope="module")
def spare_server(tmp_path_factory):
    """A server without data, for the coordinators."""
    with Daemons(tmp_path_factory.mktemp("spare")) as daemons:
        yield daemons.server()


def test_the_servers_go_on_counting(stored, expected, daemons):
    servers = [daemons.server("--data-dir", name) for name in SERVERS]
    addresses = [server.address for server in servers]
    with sketchlda.SketchClient(addresses[:1], timeout=90) as client:
        alone = client.open("s")
        assert alone.top_k() == [("a", 600), (7, 4)]
        alone.increment([7], [1000])
        assert alone.top_k() == [(7, 1004), ("a", 600)]
    with sketchlda.SketchClient(addresses, timeout=90) as client:
        assert client.list() == ["clicks", "s"]
        clicks, (keys, amounts, request_id) = client.open("clicks"), CLICKS
        assert answers.differences(expected("clicks"), answers.of_sketch(clicks)) == []
        before = clicks.query(keys)
        clicks.increment(keys, amounts, request_id=request_id)  # It has been counted already.
        assert clicks.query(keys).tolist() == before.tolist()
        clicks.increment(keys, amounts)
        assert clicks.download().query(keys).tolist() == (before + amounts).tolist()

        # What the old release wrote and what this one added are read back together.
        servers[0].kill()
        servers[0].start()
        assert clicks.query(keys).tolist() == (before + amounts).tolist()


def test_the_coordinator_finds_its_queue(stored, spare_server, daemons):
    coordinator = daemons.coordinator([spare_server], "--data-dir", stored / "coordinator")
    jobs = [(j["id"], j["state"], j["checkpoint"]) for j in cluster_status(coordinator)["jobs"]]
    assert jobs == [("ended", "cancelled", 3), ("waiting", "running", 3)]
    cancelled = command("cancel", "waiting", "--coordinator", coordinator.address)
    assert cancelled.stdout == "waiting: cancelled\n"


def test_a_half_done_job_finishes(stored, spare_server, daemons):
    coordinator = daemons.coordinator([spare_server], "--data-dir", stored / "cluster")
    earlier, half = jobs_of(coordinator.address)
    assert (earlier.state, earlier.iteration) == (JobStatus.DONE, 10)
    assert half.state == JobStatus.RUNNING and 10 <= half.checkpoint < half.iterations

    worker = daemons.worker(coordinator)
    wait_until(lambda: jobs_of(coordinator.address)[1].state != JobStatus.RUNNING)
    job = jobs_of(coordinator.address)[1]
    assert (job.state, job.iteration) == (JobStatus.DONE, half.iterations)
    swept = (job.work.tokens - half.work.tokens) / job.tokens
    assert swept == half.iterations - half.checkpoint, worker.log

    # The `train` that submitted the job died with the cluster. A new one collects the model.
    flags = "--out=clustered", "--resume", "--coordinator", coordinator.address
    assert f"from iteration {job.iterations}." in command("train", "texts.txt", *flags).stderr
    topics = sketchlda.load("clustered").topics(1)
    assert sorted(topic["words"] for topic in topics) == [["oil"], ["tax"]]


def test_a_model_is_served(stored, expected, daemons):
    service, old = daemons.start("serve", "updated", "--listen=127.0.0.1:0"), expected("updated")
    with sketchlda.InferenceClient(service.address, timeout=90) as client:
        found = {"exact": client.topics(5), "inferred": client.infer(texts.QUESTIONS).tolist()}
    asked = {"exact": old["exact"]["topics"], "inferred": old["inferred"]["infer"]}
    assert answers.differences(asked, found) == []
