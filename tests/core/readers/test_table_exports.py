"""Tables and records as databases, survey tools, statistics programs and APIs write them."""

import csv
import io
import json
import random
import zipfile
from contextlib import suppress

import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet
from reading import read, texts_of

from sketchlda.errors import InputError, LimitError
from sketchlda.readers.documents import ChosenColumns, File
from sketchlda.readers.formats.tables import quoting, statistical
from sketchlda.readers.formats.tables.columns import choose_columns
from sketchlda.readers.inputs import DocumentReader
from sketchlda.settings import ReadOptions

WORDS = ["harbour", "vessel", "cargo", "the", "and", "anchor", "sailor", "tide", "of", "with"]


def sentence(seed, words=12):
    return " ".join(random.Random(seed).choices(WORDS, k=words)).capitalize() + "."


TEXTS = [sentence(n) for n in range(30)]
NUMBERED = [(str(n), text) for n, text in enumerate(TEXTS, 1)]


def as_csv(rows, **dialect):
    csv.writer(text := io.StringIO(), **dialect).writerows(rows)
    return text.getvalue()


def as_workbook(rows, change=lambda book: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book)
    book.save(data := io.BytesIO())
    return data.getvalue()


def as_strict(content):
    old, new = b"http://schemas.openxmlformats.org/", b"http://purl.oclc.org/ooxml/"
    with (
        zipfile.ZipFile(io.BytesIO(content)) as usual,
        zipfile.ZipFile(data := io.BytesIO(), "w") as out,
    ):
        for name in usual.namelist():
            part = usual.read(name).replace(old + b"spreadsheetml/2006/", new + b"spreadsheetml/")
            out.writestr(
                name, part.replace(old + b"officeDocument/2006/r", new + b"officeDocument/r")
            )
    return data.getvalue()


def as_lines(records):
    return "".join(json.dumps(record) + "\n" for record in records)


def as_parquet(**columns):
    parquet.write_table(pa.table(columns), data := io.BytesIO())
    return data.getvalue()


def every_form(rows):
    yield "a.csv", as_csv(rows)
    yield "a.txt", as_csv(rows, delimiter="\t").encode("utf-16")
    yield "a.xlsx", as_workbook(rows)


def said(path):
    reader = DocumentReader([path], ReadOptions())
    list(reader)
    return reader.describe()[0]


@pytest.mark.parametrize(
    "other",
    [
        lambda n: "; ".join(
            f"Ames B., Roe C., On tides {n}{k}, Sea J., 4, (2001)" for k in range(9)
        ),
        lambda n: "; ".join(f"[Roe, Al] Univ {n}{k}, Dept Biol, Oslo, Norway" for k in range(9)),
        lambda n: f"https://example.org/{'long-path/' * 30}{n}",
        lambda n: json.dumps({"note": sentence(n, 60)}),
        lambda n: random.Random(n).randbytes(200).hex(),
        lambda n: ", ".join(random.Random(n).sample(TEXTS[:4], 3)),
        lambda n: "I agree with this statement more than I did when I was last asked about it",
    ],
    ids=["references", "addresses", "links", "json", "hashes", "ticked boxes", "labels"],
)
def test_prose_is_chosen_over_longer_columns(tmp_path, other):
    rows = [["nr", "first", "second"], *([n, other(n), text] for n, text in enumerate(TEXTS))]
    assert read(tmp_path / "a.csv", as_csv(rows)) == NUMBERED


@pytest.mark.parametrize(
    "names", [("user_description", "said"), ("other", "Yorum"), ("x", "postBody")]
)
def test_names_decide_between_columns_of_prose(tmp_path, names):
    rows = [["nr", *names], *([n, sentence(-n - 99, 20), text] for n, text in enumerate(TEXTS))]
    assert texts_of(tmp_path / "a.csv", as_csv(rows)) == TEXTS


def test_what_is_passed_over_is_named(tmp_path):
    rows = [[f"a{n}", sentence(n, 4), text] for n, text in enumerate(TEXTS)]
    assert read(tmp_path / "a.csv", as_csv([["article_id", "title", "body"], *rows])) == NUMBERED
    assert "--text-column title,body" in said(tmp_path / "a.csv")
    assert "--id-column article_id" in said(tmp_path / "a.csv")
    rows = [["nr", "Best, and why?", "Worst?"], *([n, t, t[::-1]] for n, t in enumerate(TEXTS))]
    with pytest.raises(InputError, match=r"could each be the text.*--text-column 2,3"):
        read(tmp_path / "a.csv", as_csv(rows))


def test_a_part_follows_the_columns_of_another(tmp_path):
    file = File(tmp_path, ReadOptions(), preferred_columns=ChosenColumns(("b",), None))
    assert choose_columns(file, ["a", "b"], [TEXTS, [""]].__getitem__) == ([1], None)
    assert file.chosen_columns == ChosenColumns(("b",), None)


@pytest.mark.parametrize(
    "header",
    [
        "EID,Title,Abstract,References",
        "UT,TI,AB,C1",
        "UT (Unique WOS ID),Article Title,Abstract,Addresses",
        "Publication ID,Title,Abstract,PubYear",
        "DOI,Document Title,Abstract,IEEE Terms",
        "Lens ID,Title,Abstract,Funding",
        "Key,Title,Abstract Note,Item Type",
        "id,title,selftext,subreddit",
    ],
)
def test_an_export_gives_title_and_abstract(tmp_path, header):
    rows = [[f"k{n}", "On tides", text, sentence(n, 50)] for n, text in enumerate(TEXTS)]
    for name, content in every_form([["About the data"], header.split(","), *rows]):
        assert read(tmp_path / name, content) == [(k, f"{t}\n{a}") for k, t, a, _ in rows]


def test_an_abstract_under_another_name_is_not_lost(tmp_path):
    rows = [["eid", "title", "description"], *([n, "Tides", t] for n, t in enumerate(TEXTS))]
    assert texts_of(tmp_path / "a.csv", as_csv(rows)) == TEXTS


CODES = ["StartDate", "Progress", "ResponseId", "Q1"]
QUESTIONS = ["Start Date", "Progress", "Response ID", "What did you see?"]


@pytest.mark.parametrize(
    "header",
    [
        [CODES, QUESTIONS, [json.dumps({"ImportId": code}) for code in CODES]],
        [CODES, QUESTIONS],
        [CODES],
        [["V1", "V2", "V3", "Q1"], QUESTIONS],
        [
            ["Date", "Collector ID", "Respondent ID", QUESTIONS[3]],
            ["", "", "", "Open-Ended Response"],
        ],
        [QUESTIONS, ["submitdate", "lastpage", "id", "G1"]],
        [["Timestamp", "Age", "Code", QUESTIONS[3]]],
    ],
)
def test_a_survey_has_a_document_for_each_respondent(tmp_path, header):
    rows = [["2024-03-01 10:00:00", 100, f"R_{n}x", text] for n, text in enumerate(TEXTS)]
    for name, content in every_form(header + rows):
        assert texts_of(tmp_path / name, content) == TEXTS
        if len(header) > 1:
            assert texts_of(tmp_path / name, text_column="what did you see?") == TEXTS
            assert texts_of(tmp_path / name, header_row=1) == TEXTS


@pytest.mark.parametrize("lead", [[], ["x"]])
def test_a_blank_row_keeps_its_place(tmp_path, lead):
    rows = [[*lead, text] for text in ["answer", *TEXTS[:3]]]
    blank = [""] * 2 if lead else []
    for name, content in every_form([*rows[:2], blank, [], *rows[2:], blank, []]):
        if lead or name != "a.txt":
            assert texts_of(tmp_path / name, content) == [TEXTS[0], "", "", *TEXTS[1:3]]
    assert texts_of(tmp_path / "a.csv", as_csv(rows, lineterminator="\r\r\n")) == TEXTS[:3]


@pytest.mark.parametrize("delimiter", " \t,")
@pytest.mark.parametrize("name", ["a.txt", "a.csv"])
def test_a_table_of_r(tmp_path, delimiter, name):
    texts = [*TEXTS, 'She said "stop, now" twice', ""]
    cells = ['"' + text.replace('"', '\\"') + '"' if text else "NA" for text in texts]
    rows = [['"year"', '"story"'], *([f'"{n}"', "2020", cell] for n, cell in enumerate(cells, 1))]
    assert texts_of(tmp_path / name, "".join(delimiter.join(row) + "\n" for row in rows)) == texts


def test_a_part_of_spark(tmp_path):
    texts = ["Why?", *TEXTS * 90, 'a "b, c" d', '5", 6', 'ends "so"', "two\nlines"]
    content = "".join('x,"{}"\n'.format(text.replace('"', '\\"')) for text in texts)
    assert texts_of(tmp_path / "part-00000-c000.csv", content) == texts


def test_rows_are_the_same_wherever_a_batch_ends(tmp_path, monkeypatch):
    rng = random.Random(1)
    texts = ["x" + "".join(rng.choices('ab ,"\n\\', k=rng.randrange(12))) for _ in range(400)]
    for size in (1, 3, 128):
        monkeypatch.setattr(quoting, "_BATCH_LINES", size)
        assert texts_of(tmp_path / "a.csv", as_csv([["id", "text"], *enumerate(texts)])) == texts


def test_a_table_named_txt_in_a_folder(tmp_path):
    (tmp_path / "a.txt").write_text(as_csv([["id", "text"], *NUMBERED[:5]]))
    assert read(tmp_path) == NUMBERED[:5]


def reddit(kind, **data):
    return {"kind": kind, "data": data}


PAGES = {
    "twitter": lambda posts: {"data": [{"id": i, "text": t} for i, t in posts], "meta": {}},
    "retweets": lambda posts: {
        "data": [
            {"id": i, "text": "RT", "referenced_tweets": [{"type": "retweeted", "id": f"o{i}"}]}
            for i, _ in posts
        ],
        "includes": {"tweets": [{"id": f"o{i}", "text": t} for i, t in posts]},
    },
    "old twitter": lambda posts: {
        "statuses": [
            {"id": i, "text": "RT", "retweeted_status": {"extended_tweet": {"full_text": t}}}
            for i, t in posts
        ]
    },
    "reddit": lambda posts: reddit(
        "Listing", children=[reddit("t1", id=i, body=t) for i, t in posts]
    ),
    "mastodon": lambda posts: [
        {"id": i, "content": "", "account": {}, "reblog": {"content": f"<span>{t}</span>"}}
        for i, t in posts
    ],
    "bluesky": lambda posts: {"feed": [{"post": {"record": {"text": t}}} for _, t in posts]},
    "youtube": lambda posts: {
        "items": [
            {"id": i, "snippet": {"topLevelComment": {"snippet": {"textOriginal": t}}}}
            for i, t in posts
        ]
    },
    "elasticsearch": lambda posts: {
        "hits": {"hits": [{"_id": i, "_source": {"a": t}} for i, t in posts]}
    },
    "other": lambda posts: {"next": "https://example.org/2", "found": [{"a": t} for _, t in posts]},
}


@pytest.mark.parametrize("service", PAGES)
def test_pages_of_posts(tmp_path, service):
    pages = [PAGES[service](posts) for posts in (NUMBERED[:20], [], NUMBERED[20:])]
    assert read(tmp_path / "a.jsonl", as_lines(pages)) == NUMBERED
    assert read(tmp_path / "a.json", json.dumps(pages)) == NUMBERED
    assert read(tmp_path / "a.json", json.dumps(pages[0], indent=1)) == NUMBERED[:20]


def test_a_record_with_a_list_in_it_is_no_page(tmp_path):
    for name in ("text", "story"):
        records = [{name: text, "items": [{"text": sentence(text, 30)}]} for text in TEXTS]
        assert read(tmp_path / "a.jsonl", as_lines(records)) == NUMBERED


def test_an_abstract_from_its_index(tmp_path):
    work = {"id": "W1", "title": "Tides", "publication_year": 2020, "cited_by_count": 1}
    work["abstract_inverted_index"] = {"the": [0, 2], "sea": [3], "on": [1]}
    assert read(tmp_path / "a.jsonl", as_lines([work])) == [("W1", "Tides\nthe on the sea")]


def test_parquet_reads_only_text(tmp_path):
    images = [random.Random(n).randbytes(3000) for n in range(30)]
    for story in (TEXTS, [t.encode() for t in TEXTS], [t.split() for t in TEXTS]):
        assert read(tmp_path / "a.parquet", as_parquet(content=images, story=story)) == NUMBERED
    with pytest.raises(InputError, match="neither a string"):
        read(tmp_path / "a.parquet", text_column="content")
    content = as_parquet(unused=[[n] for n in range(30)], story=TEXTS)
    assert read(tmp_path / "a.parquet", content[:5] + bytes(40) + content[45:]) == NUMBERED


def test_workbooks_as_they_come(tmp_path, caplog):
    def hide_a_sheet(book):
        sheet = book.create_sheet("old", 0)
        sheet["A1"], sheet.sheet_state = sentence(0, 3000), "hidden"

    rows = [[], *([None, text] for text in ["text", TEXTS[0], None, *TEXTS[1:]])]
    for form in (bytes, as_strict):
        content = form(as_workbook(rows, hide_a_sheet))
        assert texts_of(tmp_path / "a.xlsx", content, header_row=2) == [TEXTS[0], "", *TEXTS[1:]]
    rows = [["id", "text"], [1, "=== Summary === of it"], [2, '=B2&" "&B2']]
    assert texts_of(tmp_path / "a.xlsx", as_workbook(rows)) == [rows[1][1], ""]
    assert "formulas without a stored value, first in row 3" in caplog.text


def test_a_far_away_cell(tmp_path):
    content = as_workbook(
        [["id", "text"], *NUMBERED], lambda book: book.active.cell(50_000, 16_000, 1)
    )
    assert read(tmp_path / "a.xlsx", content)[:30] == NUMBERED
    with pytest.raises(LimitError, match="far from the rest"):
        read(tmp_path / "a.xlsx", as_strict(content))


@pytest.mark.parametrize("name", ["a.sav", "a.zsav", "a.dta"])
def test_spss_and_stata(tmp_path, monkeypatch, name):
    pyreadstat = pytest.importorskip("pyreadstat")
    monkeypatch.setattr(statistical, "_CHUNK_ROWS", 8)
    texts = [*TEXTS, "", "Très long. " + sentence(0, 600)]
    frame = pd.DataFrame({"id": [float(n) for n in range(32)], "q1": texts})
    write = pyreadstat.write_dta if name == "a.dta" else pyreadstat.write_sav
    how = {"compress": True} if name == "a.zsav" else {}
    write(frame, tmp_path / name, column_labels=[None, "Why?"], **how)
    assert read(tmp_path / name) == [(str(n), text) for n, text in enumerate(texts)]
    assert texts_of(tmp_path / name, text_column="why?") == texts
    with pytest.raises(InputError, match="or damaged"):
        read(tmp_path / name, (tmp_path / name).read_bytes()[:700])


def test_a_changed_file_gives_documents_or_a_clear_error(tmp_path):
    rng = random.Random(0)
    for name, content in (
        (
            "a.csv",
            as_csv([CODES, QUESTIONS, *([1, 2, 3, t] for t in TEXTS[:4])], quoting=1).encode(),
        ),
        ("a.parquet", as_parquet(story=TEXTS[:4])),
        *(("a.jsonl", as_lines([page(NUMBERED[:2])] * 2).encode()) for page in PAGES.values()),
    ):
        for _ in range(25):
            at = rng.randrange(len(content))
            with suppress(InputError):
                read(tmp_path / name, content[:at] + content[at + rng.choice([1, 5, 9999]) :])


def test_lists_with_the_same_fields_are_all_read(tmp_path):
    posts = [
        {
            "title": f"A fine day at harbour {n}",
            "body": "The ships came in at dawn today. " * 9 * (n % 2),
        }
        for n in range(6)
    ]
    groups = {"news": posts[:4], "sport": posts[4:], "users": [{"name": "a"}]}
    found = read(tmp_path / "a.json", json.dumps(groups))
    assert [text for _, text in found] == [f"{post['title']}\n{post['body']}" for post in posts]


def test_surveymonkey_may_repeat_a_name_in_its_second_row(tmp_path):
    rows = ["Survey", "Respondent ID,Colour,,Why?", "Respondent ID,Red,Blue,Open-Ended Response"]
    answers = [f"It is the colour of the sea on day {n}" for n in range(5)]
    rows += [f"{n},Red,,{answer}" for n, answer in enumerate(answers)]
    found = read(tmp_path / "a.csv", "\n".join(rows), text_column="Why?")
    assert [text for _, text in found] == answers
