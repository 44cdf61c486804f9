"""The commands that train: `train`, `prepare`, `update` and `sweep`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sketchlda.client.cli import options
from sketchlda.client.cli.models import print_topics
from sketchlda.client.cli.options import PATH, flags_of
from sketchlda.declarations import from_settings
from sketchlda.errors import InputError
from sketchlda.settings import Placement, Sampling, TableOptions, TextOptions, UpdateOptions

if TYPE_CHECKING:
    from sketchlda.client.jobs.reading import Source

_corpus = options.together(
    click.argument("inputs", nargs=-1, type=PATH, metavar="INPUT..."),
    click.option("--sample", is_flag=True, help="Use the bundled State of the Union paragraphs."),
)
_threads = flags_of(Placement, only="threads")


@click.command()
@_corpus
@click.option("--out", required=True, type=PATH, metavar="MODEL", help="The folder to save.")
@flags_of(Sampling)
@click.option("--resume", is_flag=True, help="Go on from MODEL's last checkpoint.")
@options.reading
@flags_of(TextOptions, TableOptions, Placement)
@options.secrets
@options.monitoring
def train(out: Path, resume: bool, **flags: Any) -> None:
    """Train a model, save it, and print its topics.

    INPUT is a file of texts, such as CSV, xlsx or JSON, a folder of such files, - for standard
    input, or a folder from `sketchlda prepare`.
    """
    source, settings = _source(flags), options.user_settings(flags)
    metrics = options.start_monitoring(flags, daemon=False)
    from sketchlda.client.jobs import training
    from sketchlda.model.topic_lists import read_topics

    security = options.load_security(flags) if flags["coordinator"] else None
    training.train(source, out, settings, resume=resume, metrics=metrics, security=security)
    print_topics(*read_topics(out))


@click.command()
@_corpus
@click.option("--out", required=True, type=PATH, metavar="DIR", help="The folder to write.")
@options.reading
@flags_of(TextOptions)
@click.option("--keep-order", is_flag=True, help="Store the words' order, which --model hmm needs.")
@_threads
def prepare(out: Path, keep_order: bool, **flags: Any) -> None:
    """Tokenise a corpus once, to train on it many times."""
    from sketchlda.client.jobs.reading import log_corpus

    threads = from_settings(Placement, options.user_settings(flags)).threads
    log_corpus(_source(flags, ordered=keep_order).prepare(out, threads))


@click.command()
@click.argument("folder", type=PATH, metavar="MODEL")
@options.inputs
@flags_of(UpdateOptions, Sampling, only="forget iterations")
@options.reading
@flags_of(TextOptions, only="min_df excerpts")
@_threads
def update(folder: Path, **flags: Any) -> None:
    """Let a model learn from new documents, which may have new words.

    Topics keep their numbers, and the sketch its size. --min-df drops only new words.
    """
    from sketchlda.client.jobs import updating
    from sketchlda.model.topic_lists import read_topics

    updating.update(_source(flags), folder, options.user_settings(flags))
    print_topics(*read_topics(folder))


@click.command()
@_corpus
@click.option(
    "--topics", "counts", default="10,20,40,80", metavar="K,K,...", help="Default: 10,20,40,80."
)
@click.option("--out", type=PATH, metavar="DIR", help="Keep the models, as DIR/topics-K.")
@options.as_json
@flags_of(Sampling, without="topics model super_topics sampler tpd_width")
@flags_of(TableOptions, only="memory")
@options.reading
@flags_of(TextOptions)
@_threads
def sweep(counts: str, out: Path | None, as_json: bool, **flags: Any) -> None:
    """Compare several numbers of topics, on every tenth document, which is held out."""
    if not all(count.strip().isdecimal() for count in counts.split(",")):
        raise InputError(f"--topics must be numbers with commas between, not {counts!r}")
    source, settings = _source(flags), options.user_settings(flags)
    from sketchlda.client.jobs import sweeping

    topics = sorted(set(map(int, counts.split(","))))
    rows = sweeping.sweep(source, topics, settings, out)
    if as_json:
        return print(json.dumps(rows, indent=1))
    best = {
        "lowest perplexity": min(rows, key=lambda row: row["perplexity"]),
        "most coherent": max(rows, key=lambda row: row["npmi"]),
    }
    print("topics  perplexity    npmi  diversity  iterations  seconds")
    for row in rows:
        notes = ", ".join(remark for remark in best if best[remark] is row)
        figures = "{:6}  {:10.1f}  {:6.3f}  {:9.2f}  {:10}  {:7.1f}".format(*row.values())
        print(f"{figures}  {notes}".rstrip())


def _source(flags: dict[str, Any], ordered: bool = False) -> "Source":
    if bool(flags["inputs"]) == flags.get("sample", False):
        raise InputError("give either files to read or --sample")
    from sketchlda.client.jobs.reading import Source
    from sketchlda.readers.inputs import SAMPLE

    return Source.of(flags["inputs"] or [SAMPLE], options.user_settings(flags), ordered=ordered)


COMMANDS = [train, prepare, update, sweep]
