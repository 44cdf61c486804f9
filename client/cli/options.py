"""Options that several commands share."""

import logging
import math
from collections.abc import Callable, Iterator
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from sketchlda.settings import FORMATS
from sketchlda.system.logs import log_to_stderr

if TYPE_CHECKING:
    from sketchlda.proto.runtime.metrics import Metrics
    from sketchlda.proto.runtime.security import Security
    from sketchlda.readers.documents import Document, ReadOptions

_log = logging.getLogger(__name__)
_F = TypeVar("_F", bound=Callable[..., Any])
PATH = click.Path(path_type=Path, readable=False)
THREADS = click.IntRange(1, 1024)


class _Seconds(click.FloatRange):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if math.isnan(seconds := super().convert(value, param, ctx)):  # It passes any range.
            self.fail(f"{value} is not a number of seconds.", param, ctx)
        return seconds


SECONDS = _Seconds(0.1, 10**6)


def setting(flag: str, **attributes: Any) -> Callable[[_F], _F]:
    """An option that the variable of its name also sets: SKETCHLDA_DATA_DIR for --data-dir."""
    return click.option(flag, envvar="SKETCHLDA" + flag[1:].upper().replace("-", "_"), **attributes)


def together(*options: Callable[[_F], _F]) -> Callable[[_F], _F]:
    def decorate(command: _F) -> _F:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")

model = click.argument("model", type=PATH)
inputs = click.argument("inputs", nargs=-1, required=True, type=PATH, metavar="INPUT...")

reading = together(
    click.option(
        "--format",
        type=click.Choice(FORMATS),
        metavar="F",
        help=f"One of {', '.join(FORMATS)}. lines: a document a line. text: a document a file. "
        "tokens: a document a line, split at whitespace, nothing dropped or changed. "
        "Default: found from the file, as are the next seven.",
    ),
    click.option(
        "--text-column", metavar="NAME", help="Its name or number, or several with commas between."
    ),
    click.option("--id-column", metavar="NAME", help="Its name or number."),
    click.option("--encoding", help="Such as utf-8, cp1252 or cp1251."),
    click.option("--delimiter", metavar="C|tab", help="Between the cells of a CSV file."),
    click.option("--header-row", type=click.IntRange(0), metavar="N", help="0 if there is none."),
    click.option("--sheet", metavar="NAME", help="Of a workbook."),
    click.option("--vocabulary", type=PATH, metavar="FILE", help="Of a bag of words."),
)

keeping = together(
    click.option(
        "--min-df",
        type=int,
        metavar="N",
        help="Drop words in fewer than N documents. Default: 3, and less for a small corpus.",
    ),
    click.option("--no-excerpts", is_flag=True, help="Store no text of the example documents."),
)

tokenising = together(
    click.option(
        "--stopwords",
        metavar="LANGUAGE|FILE|none",
        help="Or several with commas between. Default: those of the text's language.",
    ),
    click.option("--ngrams", type=int, metavar="N", help="Also count runs of up to N words."),
    keeping,
)

secrets = together(
    setting(
        "--token-file", type=PATH, help="A file with the bearer token. Or set SKETCHLDA_TOKEN."
    ),
    setting("--tls-ca", type=PATH, help="Use TLS, and trust this CA (PEM)."),
    setting("--tls-cert", type=PATH, help="This process's certificate (PEM)."),
    setting("--tls-key", type=PATH, help="Its private key (PEM)."),
)

monitoring = together(
    setting("--metrics", metavar="HOST:PORT", help="Serve Prometheus metrics here."),
    setting("--public-metrics", is_flag=True, help="Let --metrics listen beyond loopback."),
    setting("--log-json", is_flag=True, help="Log one JSON object a line."),
)


def read_options(flags: dict[str, Any]) -> "ReadOptions":
    from sketchlda.readers.documents import ReadOptions

    return ReadOptions(**{field.name: flags[field.name] for field in fields(ReadOptions)})


def documents(flags: dict[str, Any]) -> Iterator["Document"]:
    """Those of the inputs, for a model that is already trained."""
    from sketchlda.readers.inputs import DocumentReader

    files = DocumentReader(flags["inputs"], read_options(flags), split_tokens=True)
    yield from files
    for line in files.describe():
        _log.info("Read %s.", line)


def load_security(flags: dict[str, Any]) -> "Security":
    from sketchlda.proto.runtime.security import Security

    files = {name: flags[name] for name in ("token_file", "tls_ca", "tls_cert", "tls_key")}
    return Security.load(**files, mutual_tls=flags.get("mutual_tls", False))


def start_monitoring(flags: dict[str, Any], daemon: bool) -> "Metrics":
    """Set up the logs, and serve the metrics until the command ends."""
    from sketchlda.proto.runtime.metrics import Metrics

    log_to_stderr(flags["log_json"], daemon)
    metrics = Metrics()
    if flags["metrics"]:
        public = flags["public_metrics"] or flags.get("insecure", False)
        click.get_current_context().with_resource(metrics.exposed(flags["metrics"], public))
    return metrics
