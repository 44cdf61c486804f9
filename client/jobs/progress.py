"""Showing progress: a bar on a terminal, and plain log lines elsewhere."""

import logging
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm
from tqdm.contrib.logging import logging_redirect_tqdm

from sketchlda.system.logs import logs_json

_log = logging.getLogger(__name__)
_LINE_SECONDS = 2


class Progress:
    """Shows a count and a remark. Lines are at least 2 s apart, and further as time goes on."""

    def __init__(self, label: str, bar: "tqdm | None") -> None:
        self._label, self._bar = label, bar
        self._began = self._shown = time.monotonic()

    def show(self, count: int, total: int | None, remark: str, last: bool = False) -> None:
        now = time.monotonic()
        if self._bar is not None:
            self._bar.n, self._bar.total = count, total
            self._bar.set_description_str(remark)
        elif last or now - self._shown >= min(max(_LINE_SECONDS, (now - self._began) / 10), 60):
            self._shown = now
            _log.info("%s %s%s", self._label, f"{count}/{total}, " if total else "", remark)


@contextmanager
def progress(label: str, total: int | None = None) -> Iterator[Progress]:
    if not sys.stderr.isatty() or logs_json() or not _log.isEnabledFor(logging.INFO):
        yield Progress(label, None)
        return
    layout = f"{label} {{n}}/{{total}} |{{bar}}| {{desc}}" if total else f"{label} {{desc}}"
    # Some terminals report no size, and tqdm would then draw nothing.
    sized = all(os.get_terminal_size(sys.stderr.fileno()))
    size: dict[str, Any] = {"dynamic_ncols": True} if sized else {"ncols": 80, "nrows": 24}
    redirect = logging_redirect_tqdm([logging.getLogger("sketchlda")])
    with redirect, tqdm(total=total, bar_format=layout, leave=total is not None, **size) as bar:
        yield Progress(label, bar)
