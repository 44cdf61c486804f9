"""Recognising a bag of words, and the files that belong to one."""

import re
from collections.abc import Sequence
from pathlib import Path

from sketchlda.errors import InputError
from sketchlda.readers.decoding import read_head
from sketchlda.readers.documents import File
from sketchlda.readers.formats.counts.vocabularies import named_like_vocabulary
from sketchlda.readers.formats.format import filled_lines
from sketchlda.settings import ReadOptions
from sketchlda.storage.files import is_file

BAGS = ("uci", "mm", "ldac", "vw")


def bag_format(head: list[str]) -> str:
    lines = filled_lines(head)
    if lines[0].lower().startswith("%%matrixmarket"):
        return "mm"
    sizes, entries = lines[:3], lines[3:10]
    is_entry = re.compile(r"\d+\s+\d+\s+[\d.]+").fullmatch
    if entries and all(map(str.isdecimal, sizes)) and all(map(is_entry, entries)):
        return "uci"
    if not any(re.search(r"\S:\d", line) or line.startswith("| ") for line in lines):
        return ""
    if all(re.fullmatch(r"\d+(\s+\d+:[\d.]+)*+", line) for line in lines):
        return "ldac"
    if all(re.match(r"(\S+ +){0,3}\S*\|", line) for line in lines):
        features = " ".join(line.partition("|")[2] for line in lines).split()
        counted = sum(bool(re.fullmatch(r"\S+:[\d.]+", feature)) for feature in features)
        bare = all(line.startswith("| ") and line.count("|") == 1 for line in lines)
        if 4 * counted > len(features) or bare:
            return "vw"
    return ""


def without_companions(paths: Sequence[Path], options: ReadOptions) -> list[Path]:
    """Leave vocabulary files out of `paths`, if a bag-of-words file is among them."""
    kept = [path for path in paths if not named_like_vocabulary(path)]
    if vocabulary := options.vocabulary and options.vocabulary.resolve():
        kept = [path for path in kept if path.resolve() != vocabulary]
    if len(kept) < len(paths) and any(_is_bag(File(p, options)) for p in kept if is_file(p)):
        return kept
    return list(paths)


def _is_bag(file: File) -> bool:
    if file.options.format or file.suffix[1:] in (*BAGS, "mtx", "lda-c"):
        return (file.options.format or "mm") in BAGS
    try:
        return bool(bag_format(read_head(file)))
    except InputError:  # It is reported if the file is read.
        return False
