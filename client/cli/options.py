"""Options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from sketchlda.logs import log_to_stderr
from sketchlda.settings import FORMATS

if TYPE_CHECKING:
    from sketchlda.corpus.readers import ReadOptions
    from sketchlda.proto.metrics import Metrics
    from sketchlda.proto.security import Security

_F = TypeVar("_F", bound=Callable[..., Any])
PATH = click.Path(path_type=Path, readable=False)
THREADS = click.IntRange(1, 1024)
SECONDS = click.FloatRange(0.1, 10**6)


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

reading = together(
    click.option(
        "--format",
        type=click.Choice(FORMATS),
        help="jsonl: an object a line. lines: a document a line. text: a document a file. "
        "tokens: a document a line, split at whitespace, nothing dropped or changed. "
        "Default: found from the file.",
    ),
    click.option(
        "--text-column", metavar="NAME", help="The JSON field with the text. Default: text."
    ),
    click.option("--id-column", metavar="NAME", help="The JSON field with the id. Default: id."),
    click.option("--encoding", help="Default: UTF-8, or what a byte-order mark says."),
)

tokenising = together(
    click.option("--stopwords", metavar="LANGUAGE|FILE|none", help="Default: english."),
    click.option(
        "--min-df",
        type=int,
        metavar="N",
        help="Drop words in fewer than N documents. Default: 3, and less for a small corpus.",
    ),
    click.option("--ngrams", type=int, metavar="N", help="Also count runs of up to N words."),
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
    from sketchlda.corpus.readers import ReadOptions

    return ReadOptions(flags["format"], flags["text_column"], flags["id_column"], flags["encoding"])


def load_security(flags: dict[str, Any]) -> "Security":
    from sketchlda.proto.security import Security

    files = {name: flags[name] for name in ("token_file", "tls_ca", "tls_cert", "tls_key")}
    return Security.load(**files, mutual_tls=flags.get("mutual_tls", False))


def start_monitoring(flags: dict[str, Any], daemon: bool) -> "Metrics":
    """Set up the logs, and serve the metrics until the command ends."""
    from sketchlda.proto.metrics import Metrics

    log_to_stderr(flags["log_json"], daemon)
    metrics = Metrics()
    if flags["metrics"]:
        public = flags["public_metrics"] or flags.get("insecure", False)
        click.get_current_context().with_resource(metrics.exposed(flags["metrics"], public))
    return metrics
