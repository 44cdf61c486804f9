"""Keeping a folder of many files from repeating one warning for each."""

import logging
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from sketchlda.readers import documents

_SHOWN = 3


@contextmanager
def limited_warnings() -> Iterator[None]:
    """Within the block, `File.warn` logs only the first few of each kind. The rest are counted."""
    log, kinds = logging.getLogger(documents.__name__), Counter[str]()

    def is_early(record: logging.LogRecord) -> bool:
        message = record.args[-1] if isinstance(record.args, tuple) and record.args else record.msg
        kinds[kind := re.sub(r"(?<![\w-])\d[\d,]*", "N", str(message)).partition(",")[0][:50]] += 1
        return kinds[kind] <= _SHOWN

    log.addFilter(is_early)
    try:
        yield
    finally:
        log.removeFilter(is_early)
    for kind, count in kinds.items():
        if count > _SHOWN:
            log.warning("The warning %r holds for %d more files.", kind, count - _SHOWN)
