"""Write a small sample of every stored format into a new folder, such as tests/data/v2.

Beside them go pickles of the public classes, and in expected/ what this release answers from each.
Samples of released versions are never written again: tests/released shows that they still open.
"""

import json
import pickle
import shutil
import sys
import tempfile
from contextlib import chdir
from pathlib import Path
from typing import Any

from pinning import answers, pickles, samples
from running import Daemons

import sketchlda

#: A pickle may hold the path of its model, so the samples are made at a path that tells nothing.
WORKSHOP = Path("/tmp/sketchlda-samples")
#: Enough that the job can be caught half done, and few enough that a test soon finishes it.
JOB_ITERATIONS = 100


def write_answers(name: str, found: dict[str, Any]) -> None:
    """Each answer gets a line of its own."""

    def text(value: Any, depth: int) -> str:
        if depth == 2 or not isinstance(value, dict):
            return json.dumps(value, ensure_ascii=False)
        lines = (f'{" " * (depth + 1)}"{key}": {text(value[key], depth + 1)}' for key in value)
        return "{\n" + ",\n".join(lines) + "\n" + " " * depth + "}"

    Path("expected").mkdir(exist_ok=True)
    Path("expected", f"{name}.json").write_text(text(found, 0) + "\n", "utf-8")


def write_answers_of_formats() -> None:
    for name in samples.MODELS:
        write_answers(name, answers.of_model(sketchlda.load(name)))
    write_answers("cleaned", answers.of_cleaned(Path("cleaned")))
    for file in Path().glob("*.safetensors"):
        write_answers(file.stem, answers.of_sketch(sketchlda.Sketch.from_bytes(file.read_bytes())))
    with tempfile.TemporaryDirectory() as scratch, Daemons(Path(scratch)) as daemons:
        copies = [shutil.copytree(name, Path(scratch, name)) for name in samples.SERVERS]
        servers = [daemons.server("--data-dir", copy) for copy in copies]
        with sketchlda.SketchClient([server.address for server in servers], timeout=90) as client:
            write_answers("clicks", answers.of_sketch(client.open("clicks")))


def write_pickles() -> None:
    """Each object is used first, so that its pickle holds whatever it caches."""
    Path("pickles").mkdir()
    for name, thing in pickles.objects().items():
        if name == "lda-unfitted":
            write_answers(name, {"exact": thing.get_params()})
        elif isinstance(thing, sketchlda.LDA):
            write_answers(name, answers.of_estimator(thing))
        elif isinstance(thing, sketchlda.Sketch):
            write_answers(name, answers.of_sketch(thing))
        else:
            write_answers(name.removeprefix("loaded-"), answers.of_model(thing))
        Path("pickles", f"{name}.pickle").write_bytes(pickle.dumps(thing))


def main() -> None:
    if len(sys.argv) != 2 or Path(sys.argv[1]).exists():
        sys.exit("give the name of one folder that does not exist yet")
    WORKSHOP.mkdir()
    try:
        with chdir(WORKSHOP):
            samples.write_formats(JOB_ITERATIONS)
            if not json.loads(Path("cluster/coordinator.json").read_text())["queue"]:
                sys.exit("the job ended before its coordinator was killed: run this again")
            write_answers_of_formats()
            write_pickles()
        shutil.copytree(WORKSHOP, sys.argv[1])
    finally:
        shutil.rmtree(WORKSHOP)


if __name__ == "__main__":
    main()
