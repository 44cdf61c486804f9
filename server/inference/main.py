"""Starting `sketchlda serve`."""

from pathlib import Path

from sketchlda.model.model import Model
from sketchlda.model.stored import StoredModel
from sketchlda.proto.runtime import services
from sketchlda.proto.runtime.daemon import Daemon
from sketchlda.server.inference.service import InferenceServer


def run_inference(daemon: Daemon, listen: str, model: Path, threads: int) -> None:
    loaded = Model(stored := StoredModel.open(model))
    stored.read_all()
    listener = daemon.listen("inference service", listen)
    server = InferenceServer(loaded, threads)
    daemon.metrics.add(server.collect_metrics)
    listener.start({services.INFERENCE: server}, daemon.metrics)
    try:
        daemon.wait()
    finally:
        listener.stop()
