"""Putting the page together."""

import base64
import hashlib
import json
import logging
from collections.abc import Iterable
from importlib.resources import files
from pathlib import Path
from string import Template

from sketchlda.client.output.destinations import is_report, require_writable
from sketchlda.client.output.report.data import gather
from sketchlda.model.stored import StoredModel
from sketchlda.readers.in_memory import Text
from sketchlda.storage.files import write_file

_log = logging.getLogger(__name__)


def write_page(stored: StoredModel, name: str, texts: Iterable[Text] | None, out: Path) -> None:
    """Write the report. Users' text is only data in it: its policy lets just our script run."""
    require_writable(out, "report", is_report)
    layout, style, script = (
        files(__package__).joinpath(f"page.{kind}").read_text("utf-8")
        for kind in ("html", "css", "js")
    )
    data = json.dumps(gather(stored, name, texts), separators=(",", ":"), allow_nan=False)
    page = Template(layout).substitute(
        style=style,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        data=data.replace("<", "\\u003c"),
    )
    write_file(out, page.encode())
    _log.info("Wrote %s. Open it in a browser.", out)
