"""The commands that use a saved model."""

import csv
import json
import sys
from itertools import chain, islice
from pathlib import Path
from typing import Any

import click

import sketchlda
from sketchlda.client.cli import options
from sketchlda.escaping import csv_cell, printable

_LISTED, _EXAMPLE_CHARACTERS = 8, 200


@click.command()
@options.model
@click.option("--top", type=int, default=10, metavar="N", help="Words per topic. Default: 10.")
@click.option("--examples", type=int, metavar="N", help="Also the N documents that best show each.")
@options.as_json
def topics(model: Path, top: int, examples: int | None, as_json: bool) -> None:
    """Print each topic's share and top words."""
    loaded = sketchlda.load(model)
    found = loaded.topics(top)
    for topic, own in enumerate(() if examples is None else loaded.examples(examples)):
        found[topic]["examples"] = own
    if as_json:
        print(json.dumps(found, indent=1))
    else:
        print_topics(found)


@click.command()
@options.model
@options.inputs
@options.reading
def infer(model: Path, **flags: Any) -> None:
    """Print each document's topic mixture as CSV."""
    loaded = sketchlda.load(model)
    documents = options.documents(flags)
    first = list(islice(documents, 1))  # So that an unreadable input prints no header.
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(["id", *(f"topic_{topic}" for topic in range(loaded.info()["topics"]))])
    for name, text in chain(first, documents):
        writer.writerow(
            [csv_cell(name), *(f"{share:.8g}" for share in loaded.infer([text])[0].tolist())]
        )


@click.command()
@options.model
@options.inputs
@options.as_json
@options.reading
def evaluate(model: Path, as_json: bool, **flags: Any) -> None:
    """Score a model on held-out documents."""
    loaded = sketchlda.load(model)
    scores = loaded.evaluate(text for _, text in options.documents(flags))
    if as_json:
        return _print_facts(scores, as_json)
    by_topic = scores.pop("npmi_by_topic")
    _print_facts(scores, as_json)
    print("\ntopic    npmi  words")
    for topic, npmi in zip(loaded.topics(), by_topic, strict=True):
        print(f"{topic['topic']:5}  {npmi:6.3f}  {printable(' '.join(topic['words']))}")


@click.command()
@options.model
@options.as_json
def info(model: Path, as_json: bool) -> None:
    """Print a model's settings and sizes."""
    _print_facts(sketchlda.load(model).info(), as_json)


def print_topics(found: list[dict[str, Any]]) -> None:
    print("topic  share  words")
    for topic in found:
        print(f"{topic['topic']:5}  {topic['share']:5.1%}  {printable(' '.join(topic['words']))}")
        for example in topic.get("examples", ()):
            text = " ".join(f"{example['id']}: {example['excerpt']}".split())
            text = text if len(text) <= _EXAMPLE_CHARACTERS else f"{text[:_EXAMPLE_CHARACTERS]}..."
            print(f"{example['share']:19.0%}  {printable(text)}")


def _print_facts(facts: dict[str, Any], as_json: bool) -> None:
    def shown(value: Any) -> str:
        if isinstance(value, list) and len(value) > _LISTED:
            return f"{shown(min(value))} to {shown(max(value))}"
        if isinstance(value, list):
            return " ".join(map(shown, value))
        return f"{value:.6g}" if isinstance(value, float) else str(value)

    lines = (f"{name:20} {shown(value)}" for name, value in facts.items())
    print(json.dumps(facts, indent=1) if as_json else "\n".join(lines))


COMMANDS = [topics, infer, evaluate, info]
