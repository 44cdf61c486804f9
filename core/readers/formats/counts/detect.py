"""Recognising counts of words, and the files that belong to them."""

import csv
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from sketchlda.errors import InputError
from sketchlda.readers.decoding import HEAD_CHARACTERS, read_head
from sketchlda.readers.documents import File
from sketchlda.readers.formats.counts import single_cell
from sketchlda.readers.formats.counts.table_layout import find_layout
from sketchlda.readers.formats.counts.vocabularies import (
    is_namesake,
    named_like_bag,
    named_like_word_list,
)
from sketchlda.readers.formats.format import filled_lines
from sketchlda.settings import ReadOptions
from sketchlda.storage.files import is_file

BAGS = ("uci", "mm", "ldac", "vw")
_TABLE_SUFFIXES = ("", ".csv", ".tsv", ".tab", ".txt", ".dat", ".dtm", ".tdm", ".counts")
#: Of the lists that are published beside a bag, under its name.
_LIST_SUFFIXES = (".tokens", ".types", ".features", ".titles", ".labels", ".ids", ".names")
_NUMBERS_IN_A_ROW = re.compile(
    r'([,;\t |]) ?"?\d[\d.,]{0,24}"?(?:\1 ?"?(?:\d[\d.]{0,24}|NA|)"?){2}'
)
_TIDY_HEADER = re.compile(r"(?i)\b(word|term|token|feature|lemma|stem|ngram|bigram|gene)s?\b")
_MAX_GLANCED_CHARACTERS = 2**24
_COUNTED_WORD = re.compile(r"[^\W\d][^\s:]*:\d+(\.0+)?")


def is_count_table(file: File, head: list[str]) -> bool:
    """Most files are ruled out by a glance at a few lines, before any is parsed."""
    if file.options.text_column or file.suffix not in _TABLE_SUFFIXES:
        return False
    lines = [line for line in head[:12] if not line.isspace()]
    if not lines or lines[0].startswith(("{", "[", "<", "%%")):
        return False
    only_header = len(lines) == 1 and len(lines[0]) >= HEAD_CHARACTERS
    if only_header:
        promising = any(lines[0].count(d, 0, 4000) > 100 for d in (",", ";", "\t", '" "'))
    else:
        ends = "\n".join(f"{line[:200]}\n{line[-200:]}" for line in lines[-2:])
        promising = bool(_NUMBERS_IN_A_ROW.search(ends)) or (
            any(map(str.isdigit, lines[-1][-30:]))
            and any(len(line) < 100 and _TIDY_HEADER.search(line) for line in lines[:-1])
        )
    if promising and max(map(len, head)) <= _MAX_GLANCED_CHARACTERS:
        with suppress(csv.Error):
            return find_layout(file, head) is not None
    return False


def bag_format(head: list[str]) -> str:
    lines = filled_lines(head)
    if lines[0].lower().startswith("%%matrixmarket"):
        return "mm"
    sizes, entries = lines[:3], lines[3:10]
    is_entry = re.compile(r"\d+\s+\d+\s+[\d.]+").fullmatch
    if entries and all(map(str.isdecimal, sizes)) and all(map(is_entry, entries)):
        return "uci"
    if _is_artm(lines):
        return "vw"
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


def _is_artm(lines: list[str]) -> bool:
    """Whether the lines are BigARTM's: an id and words, with counts or with named modalities."""
    if all(" |@" in line for line in lines):
        return True
    if ":" not in lines[0]:
        return False
    fields = [field for line in lines[:20] for field in line[:2000].partition("|")[0].split()[1:]]
    counted = sum(1 for field in fields if _COUNTED_WORD.fullmatch(field))
    return counted > max(len(fields) / 4, 2 * len(lines[:20])) or counted > 0.7 * len(fields) > 2


def without_companions(paths: Sequence[Path], options: ReadOptions) -> list[Path]:
    """Leave out of `paths` the lists of words, genes and cells that go with a bag among them."""
    if folders := {path.parent for path in paths if single_cell.is_matrix(path)}:
        paths = [p for p in paths if not (p.parent in folders and single_cell.role(p))]
    kept = [path for path in paths if not named_like_word_list(path)]
    if lists := [path for path in kept if path.suffix.lower() in _LIST_SUFFIXES]:
        bags = [path for path in kept if named_like_bag(path)]
        companions = {path for path in lists if any(is_namesake(path, bag) for bag in bags)}
        kept = [path for path in kept if path not in companions]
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
