import os

import grpc
import pytest
import trustme
from grpc_health.v1 import health_pb2
from grpc_reflection.v1alpha import reflection_pb2
from running import PLANTED, Daemons, digest, error_of, run

from sketchlda import InputError, SketchClient, SketchLDAError
from sketchlda.proto import coordinator_pb2, inference_pb2, sketch_pb2, table_pb2

TOKEN = "open-sesame"
UNAUTHENTICATED, UNAVAILABLE = grpc.StatusCode.UNAUTHENTICATED, grpc.StatusCode.UNAVAILABLE
STANDARD = [health_pb2, reflection_pb2]
FILES = {
    "server": [sketch_pb2, table_pb2, *STANDARD],
    "coordinator": [coordinator_pb2, *STANDARD],
    "worker": STANDARD,
    "serve": [inference_pb2, *STANDARD],
}
RPCS = [
    (role, f"/{service.full_name}/{method.name}")
    for role, files in FILES.items()
    for file in files
    for service in file.DESCRIPTOR.services_by_name.values()
    for method in service.methods
]


@pytest.fixture(scope="module")
def secrets(tmp_path_factory):
    """A CA with a certificate, and a stranger's pair."""
    folder = tmp_path_factory.mktemp("secrets")
    for prefix in ("", "other-"):
        authority = trustme.CA()
        issued = authority.issue_cert("127.0.0.1")
        authority.cert_pem.write_to_path(folder / f"{prefix}ca")
        issued.cert_chain_pems[0].write_to_path(folder / f"{prefix}cert")
        issued.private_key_pem.write_to_path(folder / f"{prefix}key")
    (folder / "token").write_text(f"{TOKEN}\n")
    return folder


def flags(secrets):
    tls = [f"--tls-{name}={secrets / name}" for name in ("ca", "cert", "key")]
    return [*tls, f"--token-file={secrets / 'token'}"]


@pytest.fixture(scope="module")
def cluster(secrets, planted_model):
    with Daemons(secrets) as daemons:
        guarded = [*flags(secrets), "--mutual-tls"]
        serve = daemons.start("serve", planted_model, *guarded, "--listen=127.0.0.1:0")
        server = daemons.server(*guarded)
        coordinator = daemons.coordinator([server], *guarded)
        worker = daemons.worker(coordinator, *guarded, "--listen=127.0.0.1:0")
        worker.wait_for("Working for")
        yield {"server": server, "coordinator": coordinator, "worker": worker, "serve": serve}


def status_of(address, path, secrets, token=TOKEN, identity="", tls=True, wait=False):
    """The status of an empty request. `identity` is the prefix of the caller's certificate."""
    options = [("grpc.enable_http_proxy", 0), ("grpc.use_local_subchannel_pool", 1)]
    names = ["ca"] if identity is None else ["ca", f"{identity}key", f"{identity}cert"]
    credentials = grpc.ssl_channel_credentials(*((secrets / name).read_bytes() for name in names))
    metadata = [] if token is None else [("authorization", f"Bearer {token}")]
    with (
        grpc.secure_channel(address, credentials, options)
        if tls
        else grpc.insecure_channel(address, options)
    ) as channel:
        call = channel.stream_stream(path)(iter([b""]), 60, metadata, wait_for_ready=wait)
        try:
            next(call)
        except grpc.RpcError as error:
            return error.code()
        return grpc.StatusCode.OK


@pytest.mark.parametrize(("role", "path"), RPCS)
def test_every_rpc_needs_the_token_and_the_certificate(cluster, secrets, role, path):
    def status(**changes):
        return status_of(cluster[role].address, path, secrets, **changes)

    admitted = ["OK", "INVALID_ARGUMENT", "NOT_FOUND", "FAILED_PRECONDITION"]
    if path.startswith("/grpc."):  # The library does not implement all that it describes.
        admitted.append("UNIMPLEMENTED")
    assert status(wait=True).name in admitted
    assert status(token=TOKEN[:-1]) == status(token=TOKEN + "x") == UNAUTHENTICATED
    probe = path == "/grpc.health.v1.Health/Check"
    assert status(token=None) == (grpc.StatusCode.OK if probe else UNAUTHENTICATED)
    assert status(identity="other-") == status(identity=None) == status(tls=False) == UNAVAILABLE


def test_a_guarded_cluster_trains(cluster, secrets, planted_file, planted_model, tmp_path):
    env = {f"SKETCHLDA_TLS_{name.upper()}": str(secrets / name) for name in ("ca", "cert", "key")}
    env |= {**os.environ, "SKETCHLDA_COORDINATOR": cluster["coordinator"].address}
    command = "train", planted_file, "--out", tmp_path / "m", *PLANTED
    assert "token is missing or wrong" in error_of(*command, env=env)
    run(*command, env={**env, "SKETCHLDA_TOKEN": TOKEN})
    assert digest(tmp_path / "m") == digest(planted_model)
    assert not any(TOKEN in daemon.log for daemon in cluster.values())


def test_the_client_names_what_is_wrong(cluster, secrets):
    def names(**changes):
        given = {f"tls_{name}": secrets / name for name in ("ca", "cert", "key")}
        given |= {"token": TOKEN, "timeout": 2, **changes}
        with SketchClient([cluster["server"].address], **given) as client:
            return client.list()

    assert names() == []
    for changes, message in [
        ({"token": "wrong"}, "token is missing or wrong"),
        ({"tls_ca": secrets / "other-ca"}, "signed by the CA"),
        ({"tls_cert": None, "tls_key": None}, "TLS settings"),
    ]:
        with pytest.raises(SketchLDAError, match=message):
            names(**changes)
    with pytest.raises(InputError, match="not a certificate and its key"):
        names(tls_key=secrets / "other-key")


def test_a_worker_with_a_wrong_token_stops_and_says_why(cluster, secrets, daemons):
    env = {**os.environ, "SKETCHLDA_TOKEN": "wrong"}
    worker = daemons.worker(cluster["coordinator"], *flags(secrets)[:-1], env=env)
    worker.finish(2)
    assert "token is missing or wrong" in worker.log


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("server --listen=0.0.0.0:0", "--insecure"),
        ("coordinator --listen=[::]:0 --servers=127.0.0.1:1 --data-dir=d", "--insecure"),
        ("worker --coordinator=127.0.0.1:1 --listen=0.0.0.0:0", "--insecure"),
        ("server --metrics=0.0.0.0:0", "--public-metrics"),
        ("server --mutual-tls", "--tls-ca"),
        ("server --token-file=missing", "cannot read missing"),
        ("server --token-file=/dev/null", "token is empty"),
    ],
)
def test_an_open_door_must_be_asked_for(arguments, message, tmp_path):
    assert message in error_of(*arguments.split(), cwd=tmp_path)
