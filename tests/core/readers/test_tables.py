"""CSV, TSV, workbooks and Parquet."""

import csv
import gzip
import io

import openpyxl
import pandas as pd
import pytest
from reading import read, texts_of
from texts import TEXTS

from sketchlda.errors import InputError, LimitError
from sketchlda.readers.formats.tables import quoting

STORIES = [*TEXTS["en"], "", *TEXTS["fr"]]
ROWS = [[f"d{n}", str(1990 + n), story] for n, story in enumerate(STORIES)]
EXPECTED = [(name, story) for name, _, story in ROWS]
TITLES = {
    "none": [],
    "one cell": [["Stories of the year, as told to us"], []],
    "padded": [["Export", "", ""], ["", "", ""]],
    "two cells": [["Comments"], ["Saved on", "2020-01-02"]],
}


def as_csv(rows, **dialect):
    csv.writer(text := io.StringIO(), **dialect).writerows(rows)
    return text.getvalue()


def as_workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(data := io.BytesIO())
    return data.getvalue()


@pytest.mark.parametrize("title", TITLES)
@pytest.mark.parametrize("name", ["text", " TEXT ", "Story", "What happened to you that day?"])
def test_a_table_as_people_save_it(tmp_path, title, name):
    rows = [*TITLES[title], ["ID ", "year", name], *ROWS[:2], [], ["", "", ""], *ROWS[2:], []]
    for delimiter in ",;\t|":
        for quotes in (csv.QUOTE_MINIMAL, csv.QUOTE_ALL):
            content = as_csv(rows, delimiter=delimiter, quoting=quotes)
            assert read(tmp_path / "a.csv", content.encode("cp1252")) == EXPECTED
    assert read(tmp_path / "a.xlsx", as_workbook(first=rows)) == EXPECTED


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("name", ["text", "story"])
def test_a_table_is_found_under_any_name(tmp_path, delimiter, name):
    content = as_csv([["id", "year", name], *ROWS], delimiter=delimiter).encode("utf-16")
    assert read(tmp_path / "export.txt", content) == EXPECTED


def test_no_header_and_one_column_lose_no_row(tmp_path):
    lines = [story for story in STORIES if story and "\n" not in story]
    assert texts_of(tmp_path / "a.csv", as_csv(ROWS)) == STORIES
    assert texts_of(tmp_path / "a.csv", as_csv([["text"], *([s] for s in STORIES)])) == STORIES
    assert texts_of(tmp_path / "a.csv", "\n".join(["Answers", *lines])) == lines
    assert texts_of(tmp_path / "a.csv", "\n".join(lines)) == lines
    assert texts_of(tmp_path / "a.csv", pd.DataFrame(ROWS).to_csv()) == STORIES


def test_excels_hint_and_a_cell_of_megabytes(tmp_path):
    long = "many words, and\n" * 200_000
    content = "sep=;\n" + as_csv([["id", "text"], ["a", long], ["b", "short"]], delimiter=";")
    assert read(tmp_path / "a.csv", content) == [("a", long), ("b", "short")]


def test_quotes_in_a_file_that_never_quotes_are_text(tmp_path):
    texts = ['"Open and never closed', "plain words", 'ends with one"', '"Yes" she said', '"last']
    content = "id\ttext\n" + "".join(f"{n}\t{text}\n" for n, text in enumerate(texts))
    assert texts_of(tmp_path / "a.tsv", content) == texts


def test_flags_settle_what_is_ambiguous(tmp_path):
    content = "x y~z w\nthe cat sat~a dog ran\n"
    with pytest.raises(InputError, match=r"could each be the text.*--text-column"):
        read(tmp_path / "a.csv", content, delimiter="~", header_row=1)
    assert texts_of(tmp_path / "a.csv", delimiter="~", header_row=1, text_column="Z W") == [
        "a dog ran"
    ]
    assert texts_of(tmp_path / "a.csv", delimiter="~", header_row=0, text_column="1") == [
        "x y",
        "the cat sat",
    ]
    with pytest.raises(InputError, match="--sheet does not apply"):
        read(tmp_path / "a.csv", sheet="x")


def test_a_short_row_is_reported(tmp_path, caplog):
    assert texts_of(tmp_path / "a.csv", "id,text\n1,a b\n2\n3,c d\n") == ["a b", "", "c d"]
    assert "first on line 3" in caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('id,text\n1,"a\nb"\n2,c, d\n', "line 4: 3 cells, but the table has 2"),
        ('id,text\n1,a\n2,"cut\noff', "line 3: a quote is not closed"),
        ("id,text\n", "is empty"),
        ("a,b\n1,2\n3,4\n", "no text in 'a', 'b'"),
    ],
)
def test_bad_tables_say_why(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path / "a.csv", content)


def test_a_cell_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(quoting, "MAX_RECORD_CHARACTERS", 1000)
    with pytest.raises(LimitError, match="line 2"):
        read(tmp_path / "a.csv", 'id,text\n1,"' + "words\n" * 1000)


def test_the_sheet_with_the_text_is_found(tmp_path, caplog):
    table = [["id", "year", "text"], *ROWS]
    assert read(tmp_path / "a.xlsx", as_workbook(notes=[["See the data"]], data=table)) == EXPECTED
    assert "only the sheet 'data'" in caplog.text
    with pytest.raises(InputError, match="--sheet"):
        read(tmp_path / "a.xlsx", as_workbook(one=table, two=table[:-1]))
    assert read(tmp_path / "a.xlsx", sheet="Two") == EXPECTED[:-1]


def test_parquet(tmp_path):
    frame = pd.DataFrame({"id": range(1400), "post": [{"story": s or None} for s in STORIES] * 200})
    frame["when"] = pd.Timestamp("2020-01-01 00:00:00.000000001")
    expected = [(str(n), story) for n, story in enumerate(STORIES * 200)]
    assert read(tmp_path / "a.parquet", frame.to_parquet()) == expected
    assert read(tmp_path / "packed", gzip.compress(frame.to_parquet())) == expected


def test_cut_off_binary_tables_say_so(tmp_path):
    for name, content in (
        ("a.xlsx", as_workbook(a=ROWS)),
        ("a.parquet", pd.DataFrame(ROWS, columns=[*"abc"]).to_parquet()),
    ):
        with pytest.raises(InputError, match="or damaged"):
            read(tmp_path / name, content[:-200])


@pytest.mark.parametrize(
    ("head", "first_cells"),
    [
        ([["ID", "Q1", "Q2"]], ["{}", "{}"]),
        ([["Name", "Please tell us what you think about our service"]], ["Ann"]),
        ([["Customer survey", " March 2024"], [], ["nr", "opinion"]], ["{}"]),
        ([["Saved by", "Ann"], ["Date", "2024-01-02"], ["key", "opinion"]], ["x-{}"]),
        ([["Customer survey"], ["Answer"]], []),
        ([], ["2024-01-0{}T10:00:00Z"]),
        ([], ["doc{}.txt", "{}"]),
    ],
)
def test_a_header_is_told_from_a_title_and_from_data(tmp_path, head, first_cells):
    body = [[*(cell.format(n) for cell in first_cells), text] for n, text in enumerate(STORIES)]
    assert texts_of(tmp_path / "a.csv", as_csv(head + body)) == STORIES


def test_one_column_may_have_a_comma_in_every_row(tmp_path):
    answers = [f"Gut gemacht, aber {n} ist zu viel" for n in range(9)]
    assert texts_of(tmp_path / "a.csv", "\n".join(["Antwort", *answers])) == answers
