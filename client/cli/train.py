"""`train` and `prepare`."""

from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sketchlda.client.cli import options
from sketchlda.client.cli.models import print_topics
from sketchlda.client.cli.options import PATH, SECONDS, THREADS, setting
from sketchlda.errors import InputError
from sketchlda.proto.limits import MAX_WORKERS
from sketchlda.settings import (
    COUNTERS,
    DEFAULT_BASE,
    MAX_ITERATIONS,
    TABLES,
    Sampling,
    TableOptions,
)

if TYPE_CHECKING:
    from sketchlda.client.reading import Source

_corpus = options.together(
    click.argument("inputs", nargs=-1, type=PATH, metavar="INPUT..."),
    click.option("--sample", is_flag=True, help="Use the bundled State of the Union paragraphs."),
)


@click.command()
@_corpus
@click.option("--out", required=True, type=PATH, metavar="MODEL", help="The folder to save.")
@click.option("--topics", type=int, metavar="K", help=f"Default: {Sampling.topics}.")
@click.option("--iterations", type=int, metavar="N", help=f"Default: {Sampling.iterations}.")
@click.option(
    "--alpha", type=float, help=f"The documents' prior, per topic. Default: {Sampling.alpha}."
)
@click.option("--beta", type=float, help=f"The topics' prior, per word. Default: {Sampling.beta}.")
@click.option(
    "--fixed-priors", is_flag=True, help="Keep the priors as given, which is the default."
)
@click.option("--seed", type=int, help=f"One seed gives one model. Default: {Sampling.seed}.")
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
    "--memory", metavar="SIZE", help="Limit on the sketch, like 64MB. Default: by corpus."
)
@click.option("--table", type=click.Choice(TABLES), help="exact is the dense baseline.")
@click.option("--depth", type=int, help="Hash functions. Default: 3.")
@click.option(
    "--width", type=int, help="Buckets per hash function. No word then has a private row."
)
@click.option("--counter", type=click.Choice(COUNTERS), help="Default: morris8.")
@click.option("--base", type=float, help=f"Of the Morris counters. Default: {DEFAULT_BASE}.")
@setting("--threads", type=THREADS, metavar="T", help="Per worker. Default: all cores, shared out.")
@click.option(
    "--workers", type=click.IntRange(1, MAX_WORKERS), metavar="N", help="Start N workers."
)
@click.option("--servers", type=click.IntRange(1, 64), metavar="M", help="Start M servers.")
@setting("--coordinator", metavar="HOST:PORT", help="Run the job on a running cluster.")
@setting("--storage", metavar="DIR|URL", help="Where this machine sees the cluster's storage.")
@setting("--patience", type=SECONDS, default=300, help="Seconds to wait for the coordinator.")
@options.secrets
@options.monitoring
def train(out: Path, resume: bool, **flags: Any) -> None:
    """Train a model, save it, and print its topics.

    INPUT is JSON lines or plain text, gzipped or not, a folder of such files, or a folder from
    `sketchlda prepare`.
    """
    from sketchlda.sizes import parse_size

    source = _source(flags)
    if flags["memory"] is not None:
        flags["memory"] = parse_size(flags["memory"])
    names = [field.name for kind in (Sampling, TableOptions) for field in fields(kind)]
    given = {name: flags[name] for name in names if flags[name] is not None}
    metrics = options.start_monitoring(flags, daemon=False)

    from sketchlda.client import training
    from sketchlda.model.store import read_topics

    placement = training.Placement(
        **{
            name: flags[name]
            for name in ("threads", "workers", "servers", "coordinator", "storage")
        },
        patience=flags["patience"],
        checkpoint_every=flags["checkpoint_every"] or 0,
        security=options.load_security(flags) if flags["coordinator"] else None,
    )
    training.train(source, out, given, placement, resume, metrics)
    print_topics(read_topics(out))


@click.command()
@_corpus
@click.option("--out", required=True, type=PATH, metavar="DIR", help="The folder to write.")
@options.reading
@options.tokenising
@setting("--threads", type=THREADS, metavar="T", help="Default: all cores.")
def prepare(out: Path, **flags: Any) -> None:
    """Tokenise a corpus once, to train on it many times."""
    from sketchlda.client.reading import report

    report(_source(flags).prepare(out, flags["threads"]))


def _source(flags: dict[str, Any]) -> "Source":
    if bool(flags["inputs"]) == flags["sample"]:
        raise InputError("give either files to read or --sample")
    from sketchlda.client.reading import Source
    from sketchlda.corpus.readers import SAMPLE

    inputs = list(flags["inputs"]) or [SAMPLE]
    tokenising = flags["stopwords"], flags["min_df"], flags["ngrams"]
    return Source(inputs, options.read_options(flags), *tokenising)


COMMANDS = [train, prepare]
