"""The commands that train: `train`, `prepare`, `update` and `sweep`."""

import json
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sketchlda.client.cli import options, priors
from sketchlda.client.cli.models import print_topics
from sketchlda.client.cli.options import PATH, SECONDS, THREADS, setting
from sketchlda.errors import InputError
from sketchlda.proto.runtime.limits import MAX_OWN_SERVERS, MAX_WORKERS
from sketchlda.settings import (
    COUNTERS,
    DEFAULT_BASE,
    MAX_ITERATIONS,
    MODELS,
    SAMPLERS,
    TABLES,
    UPDATES,
    Sampling,
)

if TYPE_CHECKING:
    from sketchlda.client.jobs.reading import Source

_corpus = options.together(
    click.argument("inputs", nargs=-1, type=PATH, metavar="INPUT..."),
    click.option("--sample", is_flag=True, help="Use the bundled State of the Union paragraphs."),
)

_model = options.together(
    click.option("--model", type=click.Choice(MODELS), help="Default: lda."),
    click.option("--super-topics", type=int, metavar="S", help="Of pam. Default: the root of K."),
    click.option(
        "--sampler",
        type=click.Choice(SAMPLERS),
        help="paper is plain SCA: a random start, fixed priors, and no averaging. Default: tuned.",
    ),
    click.option(
        "--tpd-width", type=int, metavar="W", help="Sketch each document's topics in W buckets."
    ),
)

_sketch = options.together(
    click.option("--table", type=click.Choice(TABLES), help="exact is the dense baseline."),
    click.option("--depth", type=int, help="Hash functions. Default: 3."),
    click.option(
        "--width", type=int, help="Buckets per hash function. No word then has a private row."
    ),
    click.option("--counter", type=click.Choice(COUNTERS), help="Default: morris8."),
    click.option("--base", type=float, help=f"Of the Morris counters. Default: {DEFAULT_BASE}."),
    click.option(
        "--update",
        metavar=f"[{'|'.join(UPDATES)}]",
        help="All but the default, batched, count token by token and merge the workers' sketches.",
    ),
    click.option("--hash-bits", type=int, metavar="B", help="First hash words to 2^B features."),
)


@click.command()
@_corpus
@click.option("--out", required=True, type=PATH, metavar="MODEL", help="The folder to save.")
@click.option("--topics", type=int, metavar="K", help=f"Default: {Sampling.topics}.")
@_model
@priors.sampling
@click.option("--resume", is_flag=True, help="Go on from MODEL's last checkpoint.")
@click.option(
    "--checkpoint-every",
    type=click.IntRange(1, MAX_ITERATIONS),
    metavar="N",
    help="Iterations between checkpoints. Default: as often as costs 2.5% of the time.",
)
@options.reading
@options.tokenising
@click.option(
    "--expected-words",
    type=int,
    metavar="N",
    help="Size the sketch for updates that bring it to N words.",
)
@_sketch
@setting("--threads", type=THREADS, metavar="T", help="Per worker. Default: all cores, shared out.")
@click.option(
    "--workers", type=click.IntRange(1, MAX_WORKERS), metavar="N", help="Start N workers."
)
@click.option(
    "--servers", type=click.IntRange(1, MAX_OWN_SERVERS), metavar="M", help="Start M servers."
)
@setting("--coordinator", metavar="HOST:PORT", help="Run the job on a running cluster.")
@setting("--ray", metavar="auto|HOST:PORT", help="Run the job on a running Ray cluster.")
@setting("--storage", metavar="DIR|URL", help="Where this machine sees the cluster's storage.")
@setting("--patience", type=SECONDS, default=300, help="Seconds to wait for the cluster.")
@options.secrets
@options.monitoring
def train(out: Path, resume: bool, **flags: Any) -> None:
    """Train a model, save it, and print its topics.

    INPUT is a file of texts, such as CSV, xlsx or JSON, a folder of such files, - for standard
    input, or a folder from `sketchlda prepare`.
    """
    source, given = _source(flags), priors.given_settings(flags)
    metrics = options.start_monitoring(flags, daemon=False)

    from sketchlda.client.jobs import training
    from sketchlda.model.topic_lists import read_topics

    names = "threads", "workers", "servers", "coordinator", "ray", "storage", "patience"
    placement = training.Placement(
        **{name: flags[name] for name in names},
        checkpoint_every=flags["checkpoint_every"] or 0,
        security=options.load_security(flags) if flags["coordinator"] else None,
    )
    training.train(source, out, given, placement, resume, metrics)
    print_topics(*read_topics(out))


@click.command()
@_corpus
@click.option("--out", required=True, type=PATH, metavar="DIR", help="The folder to write.")
@options.reading
@options.tokenising
@click.option("--keep-order", is_flag=True, help="Store the words' order, which --model hmm needs.")
@setting("--threads", type=THREADS, metavar="T", help="Default: all cores.")
def prepare(out: Path, keep_order: bool, **flags: Any) -> None:
    """Tokenise a corpus once, to train on it many times."""
    from sketchlda.client.jobs.reading import report

    report(replace(_source(flags), ordered=keep_order).prepare(out, flags["threads"]))


@click.command()
@options.model
@options.inputs
@click.option(
    "--forget",
    type=float,
    default=0,
    metavar="F",
    help="The share of the old counts to drop, from 0 up to 1. Default: 0.",
)
@priors.iterations
@options.reading
@options.keeping
@setting("--threads", type=THREADS, metavar="T", help="Default: all cores.")
def update(model: Path, forget: float, iterations: int | None, **flags: Any) -> None:
    """Let a model learn from new documents, which may have new words.

    Topics keep their numbers, and the sketch its size. --min-df drops only new words.
    """
    from sketchlda.client.jobs import updating
    from sketchlda.client.jobs.reading import Source
    from sketchlda.model.topic_lists import read_topics

    keeping = {"min_df": flags["min_df"], "excerpts": not flags["no_excerpts"]}
    source = Source(list(flags["inputs"]), options.read_options(flags), **keeping)
    updating.update(source, model, forget, iterations, flags["threads"])
    print_topics(*read_topics(model))


@click.command()
@_corpus
@click.option("--topics", "counts", default="10,20,40,80", show_default=True, metavar="K,K,...")
@click.option("--out", type=PATH, metavar="DIR", help="Keep the models, as DIR/topics-K.")
@options.as_json
@priors.sampling
@options.reading
@options.tokenising
@setting("--threads", type=THREADS, metavar="T", help="Default: all cores.")
def sweep(counts: str, out: Path | None, as_json: bool, **flags: Any) -> None:
    """Compare several numbers of topics, on every tenth document, which is held out."""
    if not all(count.strip().isdecimal() for count in counts.split(",")):
        raise InputError(f"--topics must be numbers with commas between, not {counts!r}")
    source, given = _source(flags), priors.given_settings(flags)
    from sketchlda.client.jobs import sweeping

    topics = sorted(set(map(int, counts.split(","))))
    rows = sweeping.sweep(source, topics, given, flags["threads"], out)
    if as_json:
        return print(json.dumps(rows, indent=1))
    best = {
        "lowest perplexity": min(rows, key=lambda row: row["perplexity"]),
        "most coherent": max(rows, key=lambda row: row["npmi"]),
    }
    print("topics  perplexity    npmi  diversity  iterations  seconds")
    for row in rows:
        remarks = ", ".join(remark for remark in best if best[remark] is row)
        figures = "{:6}  {:10.1f}  {:6.3f}  {:9.2f}  {:10}  {:7.1f}".format(*row.values())
        print(f"{figures}  {remarks}".rstrip())


def _source(flags: dict[str, Any]) -> "Source":
    if bool(flags["inputs"]) == flags["sample"]:
        raise InputError("give either files to read or --sample")
    from sketchlda.client.jobs.reading import Source
    from sketchlda.readers.inputs import SAMPLE

    inputs = list(flags["inputs"]) or [SAMPLE]
    tokenising = flags["stopwords"], flags["min_df"], flags["ngrams"], not flags["no_excerpts"]
    return Source(inputs, options.read_options(flags), *tokenising)


COMMANDS = [train, prepare, update, sweep]
