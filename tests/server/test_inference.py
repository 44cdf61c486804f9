import signal

import grpc
import numpy as np
import pytest
from corpora import planted_documents
from grpc_health.v1 import health_pb2, health_pb2_grpc
from running import Daemons, error_of, scrape

import sketchlda
from sketchlda.proto import inference_pb2 as pb
from sketchlda.proto import inference_pb2_grpc


@pytest.fixture(scope="module")
def served(planted_model, tmp_path_factory):
    with Daemons(tmp_path_factory.mktemp("serve")) as daemons:
        process = daemons.start(
            "serve", planted_model, "--listen=127.0.0.1:0", "--metrics=127.0.0.1:0"
        )
        yield process
        process.signal(signal.SIGTERM)
        process.finish()


def test_the_service_answers_as_the_model_does(served, planted_model):
    model = sketchlda.load(planted_model)
    documents = [*planted_documents(1200, 9), "t1w0 t1w1", "", [], ["unheard", "\ud800"]]
    with sketchlda.InferenceClient(served.address) as client:
        assert np.array_equal(client.infer(documents), model.infer(documents))
        assert client.infer([]).shape == (0, 12)
        assert client.topics(3) == model.topics(3)
        with pytest.raises(sketchlda.InputError, match="in brackets"):
            client.infer("one text")
    metrics = scrape(served)
    assert metrics["sketchlda_documents_inferred_total"] >= len(documents)
    assert metrics["sketchlda_rpcs_total"] >= 4


def test_super_topics_and_tags_are_served(served, family_model, daemons):
    documents = [*planted_documents(3, 9), "", "t1w0 unheard"]
    pam, hmm = (sketchlda.load(family_model(kind)) for kind in ("pam", "hmm"))
    servers = [
        daemons.start("serve", family_model(k), "--listen=127.0.0.1:0") for k in ("pam", "hmm")
    ]
    with sketchlda.InferenceClient(servers[0].address) as client:
        assert (client.topics(), client.super_topics()) == (pam.topics(), pam.super_topics())
        for level in ("topic", "super", "both"):
            assert np.array_equal(client.infer(documents, level), pam.infer(documents, level))
    with sketchlda.InferenceClient(servers[1].address) as client:
        assert client.tag(documents) == hmm.tag(documents)
    with sketchlda.InferenceClient(served.address) as client:
        with pytest.raises(sketchlda.InputError, match="--model hmm"):
            client.tag(documents)
        with pytest.raises(sketchlda.InputError, match="--model pam"):
            client.infer(documents, "super")


def test_health_and_limits_with_bare_stubs(served):
    with grpc.insecure_channel(served.address, [("grpc.enable_http_proxy", 0)]) as channel:
        check = health_pb2.HealthCheckRequest(service="sketchlda.v1.InferenceService")
        reply = health_pb2_grpc.HealthStub(channel).Check(check, timeout=60, wait_for_ready=True)
        assert reply.status == reply.SERVING
        stub = inference_pb2_grpc.InferenceServiceStub(channel)
        many = pb.InferRequest(documents=[pb.Document()] * 10_001)
        for call, request in ((stub.Infer, many), (stub.Topics, pb.TopicsRequest(top=10**6))):
            with pytest.raises(grpc.RpcError) as refusal:
                call(request, timeout=60)
            assert refusal.value.code() == grpc.StatusCode.RESOURCE_EXHAUSTED


def test_it_refuses_a_missing_model_and_an_open_port(planted_model, tmp_path):
    assert "does not exist" in error_of("serve", tmp_path / "none", "--listen=127.0.0.1:0")
    assert "--insecure" in error_of("serve", planted_model, "--listen=0.0.0.0:0")
