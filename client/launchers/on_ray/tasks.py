"""Reading and tokenising as Ray tasks. The corpus is the same as when this process does both."""

import logging
import os
import pickle
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import chdir
from logging.handlers import BufferingHandler
from typing import Any

import ray

from sketchlda.client.launchers.on_ray.session import (
    VERSION,
    on_this_node,
    require_version,
    translated_errors,
)
from sketchlda.client.spelling import as_flag
from sketchlda.corpus.prepare import in_batches
from sketchlda.errors import spelled
from sketchlda.readers.documents import Document, File
from sketchlda.readers.inputs import Entry, read_entry
from sketchlda.storage.files import is_file
from sketchlda.text.batch_tokenizer import BatchTokenizer, Terms
from sketchlda.text.tokenizer import Tokenizer

_log = logging.getLogger(__name__)
_LEAST_BYTES = 2**17  # A smaller file is read sooner than a task starts.
_FILES_AHEAD, _BATCHES_AHEAD, _MOST_WARNINGS = 3, 16, 10_000
_WAITING_SECONDS = 300  # For a CPU, which another job may have taken.


def read_entries(entries: Iterable[Entry]) -> Iterator[tuple[File, Iterator[Document]]]:
    """The tasks run on this node, where the files are."""
    options = {**on_this_node(), "_generator_backpressure_num_objects": _BATCHES_AHEAD}
    task, pending = ray.remote(**options)(_read), deque[tuple[File, Iterator[Document]]]()
    latest = deque[Any](maxlen=_FILES_AHEAD + 1)
    try:
        for entry in entries:
            path = entry.file.path
            if is_file(path) and path.stat().st_size >= _LEAST_BYTES and not _is_our_own(path):
                latest.append(task.remote(os.getcwd(), entry))
                pending.append((entry.file, _received(entry.file, latest[-1])))
            else:
                pending.append((entry.file, read_entry(entry)))
            if len(pending) > _FILES_AHEAD:
                yield pending.popleft()
        yield from pending
    except BaseException:  # A program that stays connected would keep those that read ahead.
        for batches in latest if ray.is_initialized() else ():
            ray.cancel(batches)
        raise


def splitter(tokenizer: Tokenizer) -> Callable[[list[str | list[str]]], Terms]:
    """The tasks run on any node."""
    task, settings = ray.remote(scheduling_strategy="SPREAD")(_split), ray.put(tokenizer.describe())

    def split(texts: list[str | list[str]]) -> Terms:
        with translated_errors("tokenising"):
            terms = task.remote(VERSION, settings, texts)
            return pickle.loads(ray.get(terms, timeout=_WAITING_SECONDS))

    return split


def _is_our_own(path: os.PathLike[str]) -> bool:
    """Whether the name would mean something else in another process."""
    return os.fspath(path) == "-" or os.path.abspath(path).startswith(("/dev/", "/proc/"))


def _received(file: File, batches: Iterable[Any]) -> Iterator[Document]:
    with translated_errors(f"reading {file}"):
        for batch in batches:
            documents, found, warnings = ray.get(batch)
            vars(file).update(vars(found))
            for warning in warnings:
                _log.warning("%s", warning)
            yield from documents


def _read(folder: str, entry: Entry) -> Iterator[tuple[list[Document], File, list[str]]]:
    """Batches, and last what was found out about the file, and its warnings."""
    logger, kept = logging.getLogger("sketchlda"), BufferingHandler(_MOST_WARNINGS)
    logger.addHandler(kept)
    try:
        with chdir(folder), spelled(as_flag):  # Only commands read files.
            for batch in in_batches(read_entry(entry)):
                yield batch, entry.file, []
        yield [], entry.file, [record.getMessage() for record in kept.buffer]
    finally:
        logger.removeHandler(kept)


def _split(release: str, settings: dict[str, Any], texts: list[str | list[str]]) -> bytes:
    """Pickled, since Ray would hand over read-only arrays, for which kernels compile anew."""
    require_version(release)
    return pickle.dumps(BatchTokenizer(Tokenizer.from_description(settings))(texts), protocol=4)
