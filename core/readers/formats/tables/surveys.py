"""Survey exports, whose header takes several rows."""

import re
from itertools import pairwise
from typing import NamedTuple

from sketchlda.readers.formats.tables.names import normal_name

_MAX_TITLE_ROWS = 10
_IMPORT_ID = re.compile(r"""\{\s*["']ImportId["']""")
_QUESTION_CODE = re.compile(r"startdate|recordeddate|responseid|[qv]\d+([_.]\w+)*")
_NUMBER_OR_CODE = re.compile(r"[-+]?\d[\d.,:/ TZAPM+-]*|R_\w+")
_KINDS_OF_ANSWER = ("Response", "Open-Ended Response")


class Header(NamedTuple):
    #: The indexes of its first row, and of the first row of data.
    start: int
    end: int
    #: Empty for a table without a header.
    names: list[str]
    #: A second name for each column, or none at all.
    labels: tuple[str, ...] = ()


def survey_header(rows: list[list[str]]) -> Header | None:
    """The header of an export from Qualtrics, SurveyMonkey or LimeSurvey that has several rows."""
    for n, row in enumerate(rows[1 : _MAX_TITLE_ROWS + 3], 1):
        if any(map(_IMPORT_ID.match, row)):  # Qualtrics: codes, questions, and this row.
            start = n - 2 if n > 1 and 2 * sum(map(bool, rows[n - 2])) > len(row) else n - 1
            return Header(start, n + 1, rows[start], tuple(rows[n - 1]))
    for n, (row, below) in enumerate(pairwise(rows[:_MAX_TITLE_ROWS])):
        if sum(map(bool, row)) < 2:
            continue
        names = set(map(normal_name, row))
        is_monkey = names & {"collector_id", "collectorid"} or _KINDS_OF_ANSWER[1] in below
        if is_monkey and row[0].strip() and below[0].strip() in ("", row[0].strip()):
            return Header(n, n + 2, _joined(row, below))
        if {"id", "submitdate", "lastpage"} <= set(below) and len(row) == len(below):  # LimeSurvey.
            return Header(n, n + 2, below, tuple(row))
        if sum(bool(_QUESTION_CODE.fullmatch(name)) for name in names) >= 2:
            return (
                Header(n, n + 2, row, tuple(below)) if _are_labels(below, rows[n + 2 :]) else None
            )
    return None


def _are_labels(row: list[str], rows: list[list[str]]) -> bool:
    """Whether `row` has words above every column of numbers, dates or response ids."""
    above_numbers = []
    for n, cell in enumerate(row):
        column = [other[n] for other in rows[:50] if n < len(other) and other[n]]
        if column and all(map(_NUMBER_OR_CODE.fullmatch, column)):
            above_numbers.append(cell)
    return bool(above_numbers) and all(
        cell not in ("", "NA", "N/A") and not _NUMBER_OR_CODE.fullmatch(cell)
        for cell in above_numbers
    )


def _joined(questions: list[str], parts: list[str]) -> list[str]:
    """SurveyMonkey writes a question above the first of its columns, and a part below each."""
    names, question = [], ""
    for n in range(max(len(questions), len(parts))):
        question = "".join(questions[n : n + 1]) or question
        part = "".join(parts[n : n + 1])
        names.append(
            f"{question} - {part}" if part not in ("", question, *_KINDS_OF_ANSWER) else question
        )
    return names
