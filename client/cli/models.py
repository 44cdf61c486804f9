"""The commands that use a saved model."""

import csv
import json
import sys
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import sketchlda
from sketchlda.client.cli import options
from sketchlda.client.cli.options import PATH

if TYPE_CHECKING:
    from sketchlda.model.model import Text

_model = click.argument("model", type=PATH)
_inputs = click.argument("inputs", nargs=-1, required=True, type=PATH, metavar="INPUT...")


@click.command()
@_model
@click.option("--top", type=int, default=10, metavar="N", help="Words per topic. Default: 10.")
@options.as_json
def topics(model: Path, top: int, as_json: bool) -> None:
    """Print each topic's share and top words."""
    found = sketchlda.load(model).topics(top)
    if as_json:
        print(json.dumps(found, indent=1))
    else:
        print_topics(found)


@click.command()
@_model
@_inputs
@options.reading
def infer(model: Path, **flags: Any) -> None:
    """Print each document's topic mixture as CSV."""
    loaded = sketchlda.load(model)
    documents = _documents(flags)
    first = list(islice(documents, 1))  # So that an unreadable input prints no header.
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(["id", *(f"topic_{topic}" for topic in range(loaded.info()["topics"]))])
    for name, text in chain(first, documents):
        writer.writerow([name, *(f"{share:.8g}" for share in loaded.infer([text])[0].tolist())])


@click.command()
@_model
@_inputs
@options.as_json
@options.reading
def evaluate(model: Path, as_json: bool, **flags: Any) -> None:
    """Score a model on held-out documents."""
    loaded = sketchlda.load(model)
    _print_facts(loaded.evaluate(text for _, text in _documents(flags)), as_json)


@click.command()
@_model
@options.as_json
def info(model: Path, as_json: bool) -> None:
    """Print a model's settings and sizes."""
    _print_facts(sketchlda.load(model).info(), as_json)


def print_topics(found: list[dict[str, Any]]) -> None:
    print("topic  share  words")
    for topic in found:
        # Tokens are users' text, which must not steer the terminal.
        words = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in " ".join(topic["words"]))
        print(f"{topic['topic']:5}  {topic['share']:5.1%}  {words}")


def _print_facts(facts: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print(json.dumps(facts, indent=1))
        return
    for name, value in facts.items():
        print(f"{name:16} {value:.6g}" if isinstance(value, float) else f"{name:16} {value}")


def _documents(flags: dict[str, Any]) -> Iterator[tuple[str, "Text"]]:
    from sketchlda.corpus.readers import read_documents

    reading = options.read_options(flags)
    for name, text in read_documents(flags["inputs"], reading):
        yield name, text.split() if reading.format == "tokens" else text


COMMANDS = [topics, infer, evaluate, info]
