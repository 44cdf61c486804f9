"""Reading the sheet of a workbook that holds the text."""

from collections.abc import Iterator
from contextlib import ExitStack
from typing import IO

from sketchlda.errors import option
from sketchlda.readers.documents import Document, File
from sketchlda.readers.formats.tables.columns import take_sample
from sketchlda.readers.formats.tables.damage import reporting_damage
from sketchlda.readers.formats.tables.evidence import amount_of_text, dominant_index
from sketchlda.readers.formats.tables.names import normal_name
from sketchlda.readers.formats.tables.rows import read_rows
from sketchlda.readers.formats.tables.workbooks import Sheet, open_sheets


def read(file: File, stream: IO[bytes]) -> Iterator[Document]:
    warned = False

    def warn_of_formula(row: int) -> None:
        nonlocal warned
        if not warned:
            file.warn(
                f"formulas without a stored value, first in row {row}, are read as blank cells. "
                "To store the values, open the workbook in Excel or LibreOffice and save it."
            )
        warned = True

    with reporting_damage(file, "a workbook"), ExitStack() as stack:
        if sheets := open_sheets(file, stream, stack):
            sheet = _choose_sheet(file, sheets)
            file.notes.append(f"sheet {sheet.title!r}")
            yield from read_rows(file, sheet.rows(warn_of_formula), "row")


def _choose_sheet(file: File, sheets: list[Sheet]) -> Sheet:
    if (wanted := file.options.sheet) is not None:
        for sheet in sheets:
            if normal_name(sheet.title) == normal_name(wanted):
                return sheet
        raise file.error(f"no sheet {wanted!r} (it has {_titles(sheets)}): check {option('sheet')}")
    if len(sheets) == 1:
        return sheets[0]
    for hidden in (False, True):
        among = [sheet for sheet in sheets if sheet.hidden == hidden]
        if any(amounts := list(map(_amount, among))):
            break
    else:
        return sheets[0]
    if (chosen := dominant_index(amounts)) is None:
        filled = [sheet for sheet, amount in zip(among, amounts, strict=True) if amount]
        raise file.error(
            f"several sheets hold text ({_titles(filled)}): name one with {option('sheet')}"
        )
    if sum(map(bool, amounts)) > 1:
        file.warn(
            f"only the sheet {among[chosen].title!r} is read. {option('sheet')} names another."
        )
    if not hidden and (left_out := [sheet for sheet in sheets if sheet.hidden]):
        file.notes.append(f"hidden {_titles(left_out)} left out")
    return among[chosen]


def _amount(sheet: Sheet) -> float:
    rows = take_sample(cells for _, cells in sheet.rows(lambda row: None) if cells)
    return amount_of_text(cell for cells in rows for cell in cells if cell)


def _titles(sheets: list[Sheet]) -> str:
    return ", ".join(repr(sheet.title) for sheet in sheets)
