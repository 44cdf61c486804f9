"""Excel workbooks and Parquet files."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import count
from typing import IO, Any

from sketchlda.errors import InputError, LimitError, SketchLDAError, option, reason
from sketchlda.readers.documents import MAX_RECORD_CHARACTERS, Document, File
from sketchlda.readers.formats.tables import columns
from sketchlda.readers.formats.tables.columns import as_text, normal_name, sample_text, take_sample
from sketchlda.readers.formats.tables.rows import Row, read_rows

_MAX_PART_BYTES = 2**31
_BATCH_ROWS = 512


def read_workbook(file: File, stream: IO[bytes]) -> Iterator[Document]:
    import openpyxl

    with _reporting_damage(file, "an xlsx workbook"):
        if any(part.file_size > _MAX_PART_BYTES for part in zipfile.ZipFile(stream).infolist()):
            raise LimitError(f"{file} has a part that unpacks to over 2 GiB: save it as CSV")
        with warnings.catch_warnings(action="ignore"):  # openpyxl warns of styles and the like.
            workbook = openpyxl.load_workbook(stream, read_only=True, data_only=True)
        with closing(workbook):
            sheet = _choose_sheet(file, workbook.worksheets)
            file.notes.append(f"sheet {sheet.title!r}")
            yield from read_rows(file, _rows(sheet), "row")


def read_parquet(file: File, stream: IO[bytes]) -> Iterator[Document]:
    from pyarrow import Table, parquet, types

    def flat(batch: Any) -> Any:
        table = Table.from_batches([batch])
        while any(types.is_struct(field.type) for field in table.schema):
            table = table.flatten()
        return table

    def values(column: Any) -> list[Any]:
        return (column.cast("string") if types.is_temporal(column.type) else column).to_pylist()

    with _reporting_damage(file, "a Parquet file"):
        source, numbers = parquet.ParquetFile(stream), count(1)
        if (first := next(source.iter_batches(_BATCH_ROWS, use_threads=False), None)) is None:
            return
        names = flat(first).column_names
        sample = [list(map(sample_text, values(column))) for column in flat(first).columns]
        text, id_column = columns.choose_columns(file, names, sample)
        for table in map(flat, source.iter_batches(_BATCH_ROWS, use_threads=False)):
            ids = [None] * len(table) if id_column is None else values(table.column(id_column))
            for name, *cells in zip(ids, *(values(table.column(n)) for n in text), strict=True):
                number = next(numbers)
                try:
                    joined = "\n".join(map(as_text, cells))
                except InputError as error:
                    raise file.error(str(error), number, "row") from None
                if len(joined) > MAX_RECORD_CHARACTERS:
                    raise file.too_long(number)
                yield Document(sample_text(name) or f"{file.prefix}{number}", joined)


@contextmanager
def _reporting_damage(file: File, what: str) -> Iterator[None]:
    """Turn whatever a library raises for a damaged file into an error that names the file."""
    try:
        yield
    except (SketchLDAError, MemoryError):
        raise
    except Exception as error:
        raise file.error(
            f"not {what}, or damaged ({reason(error)[:120]}): get a whole copy, or save it as CSV"
        ) from None


def _choose_sheet(file: File, sheets: list[Any]) -> Any:
    titles = ", ".join(repr(sheet.title) for sheet in sheets)
    if file.options.sheet is not None:
        for sheet in sheets:
            if normal_name(sheet.title) == normal_name(file.options.sheet):
                return sheet
        raise file.error(
            f"no sheet {file.options.sheet!r} (it has {titles}): check {option('sheet')}"
        )
    samples = (take_sample(_rows(sheet)) for sheet in sheets)
    amounts = [columns.amount_of_text(c for _, row in rows for c in row) for rows in samples]
    chosen = columns.dominant_index(amounts) if any(amounts) else 0
    if chosen is None:
        raise file.error(f"several sheets hold text ({titles}): name one with {option('sheet')}")
    if sum(map(bool, amounts)) > 1:
        file.warn(
            f"only the sheet {sheets[chosen].title!r} is read. {option('sheet')} names another."
        )
    return sheets[chosen]


def _rows(sheet: Any) -> Iterator[Row]:
    from openpyxl.utils.escape import unescape

    sheet.reset_dimensions()  # Some programs write a wrong size, which would cut the sheet short.
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        cells = [unescape(as_text(value)) for value in values]
        if any(map(str.strip, cells)):
            yield number, cells
