"""Files of text and JSON, their packing and encodings, and folders."""

import bz2
import gzip
import io
import json
import lzma
import sys
from pathlib import Path

import pandas as pd
import pytest
from reading import read, texts_of
from texts import TEXTS

from sketchlda.errors import InputError, LimitError
from sketchlda.readers import decoding
from sketchlda.readers.formats.tables import jsons
from sketchlda.readers.inputs import DocumentReader
from sketchlda.readers.opening import zstd
from sketchlda.settings import ReadOptions

RECORDS = '{"id": "a", "text": "Caf\u00e9 one"}\n\n{"id": 7, "text": null}\n{"text": ["x", "y"]}\n'
DOCUMENTS = [("a", "Caf\u00e9 one"), ("7", ""), ("4", "x y")]
PACKINGS = [gzip.compress, bz2.compress, lzma.compress, zstd.compress]


@pytest.mark.parametrize("name", ["docs.jsonl", "docs.txt", "DOCS.JSON.GZ"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_json_lines_however_saved(tmp_path, name, line_end):
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-32", "utf-16-le", "utf-16-be", "cp1252"):
        for pack in (bytes, *PACKINGS):
            content = pack(RECORDS.replace("\n", line_end).encode(encoding))
            assert read(tmp_path / name, content) == DOCUMENTS


@pytest.mark.parametrize("pack", PACKINGS)
def test_packed_files_may_be_joined_but_not_cut_off(tmp_path, pack):
    assert texts_of(tmp_path / "a", pack(b"one\n") + pack(b"two\n")) == ["one\n", "two\n"]
    with pytest.raises(InputError, match="cut-off"):
        read(tmp_path / "a", pack(" ".join(map(str, range(9999))).encode())[:-30])


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(RECORDS.encode()))))
    assert read(Path("-")) == DOCUMENTS


@pytest.mark.parametrize(
    ("language", "encoding"),
    [
        *[("en", "cp1252"), ("fr", "cp1252"), ("de", "cp1252"), ("pl", "cp1250")],
        *[("ru", "cp1251"), ("ru", "koi8-r"), ("ru", "utf-16-le")],
        *[("ja", "cp932"), ("zh", "gb18030")],
    ],
)
@pytest.mark.parametrize("before", [0, 200_000])
def test_code_pages_are_found_and_named(tmp_path, caplog, language, encoding, before):
    text = "plain words\n" * before + "\n".join(TEXTS[language])
    assert "".join(texts_of(tmp_path / "a.txt", text.encode(encoding))) == text
    assert "utf" in encoding or f"read as {encoding}: if it is not, give --encoding" in caplog.text


@pytest.mark.parametrize("language", ["en", "ru"])
def test_stray_bytes_late_in_a_file_spoil_nothing_else(tmp_path, caplog, language):
    good = (TEXTS[language][1] + "\n") * 5000
    strays = "Zoë ".encode() + b"caf\xe9 \x93so\x94\nend\xff\n"
    found = texts_of(tmp_path / "a.txt", good.encode() + strays + good.encode())
    assert "".join(found) == f"{good}Zoë café \u201cso\u201d\nend\ufffd\n{good}"
    assert "first on line 5001" in caplog.text


def test_a_named_encoding_is_strict(tmp_path):
    assert read(tmp_path / "a.txt", "мир".encode("cp866"), encoding="cp866") == [("1", "мир")]
    with pytest.raises(InputError, match="line 2: not valid utf-8"):
        read(tmp_path / "a.txt", b"fine\ncaf\xe9", encoding="utf-8")


def test_fields_by_name_in_any_case_and_at_any_depth(tmp_path):
    line = json.dumps({"Key": 1, " Story ": "words", "text": "no", "user": {"Bio": "deep"}})
    options = {"text_column": "story,user.bio", "id_column": "key"}
    assert read(tmp_path / "a.jsonl", line, **options) == [("1", "words\ndeep")]


def test_a_record_without_the_text_keeps_its_place(tmp_path, caplog):
    assert texts_of(tmp_path / "a.jsonl", '{"text": "a"}\n{"other": 1}\n{"TEXT": "c"}') == [
        "a",
        "",
        "c",
    ]
    assert "first on line 2" in caplog.text


@pytest.mark.parametrize("indent", [None, 1])
@pytest.mark.parametrize(
    "orient", ["records", "columns", "index", "split", "table", "list", "texts"]
)
def test_json_in_every_shape(tmp_path, monkeypatch, orient, indent):
    monkeypatch.setattr(jsons, "_CHUNK_CHARACTERS", 7)
    frame = pd.DataFrame({"year": [1, 2, 3], "story": TEXTS["en"]})
    shapes = {"list": frame.to_dict("list"), "texts": TEXTS["en"]}
    value = shapes.get(orient) or json.loads(frame.to_json(orient=orient))
    assert texts_of(tmp_path / "a.json", json.dumps(value, indent=indent)) == TEXTS["en"]


def test_a_json_array_may_be_longer_than_a_record(tmp_path, monkeypatch):
    for module in (decoding, jsons):
        monkeypatch.setattr(module, "MAX_RECORD_CHARACTERS", 500)
    monkeypatch.setattr(jsons, "_CHUNK_CHARACTERS", 100)
    assert texts_of(tmp_path / "a.json", json.dumps(TEXTS["en"] * 50)) == TEXTS["en"] * 50
    for name, content in (("a.json", json.dumps(["x" * 5000])), ("a.txt", "x" * 5000)):
        with pytest.raises(LimitError, match="line 1: a record has over"):
            read(tmp_path / name, content)


def test_plain_lines_keep_empty_documents_and_split_only_at_line_ends(tmp_path):
    documents = read(tmp_path / "a.txt", "\none\x0ctwo\u2028three\n\nlast")
    assert documents == [("1", "\n"), ("2", "one\x0ctwo\u2028three\n"), ("3", "\n"), ("4", "last")]


@pytest.mark.parametrize(
    "line",
    [
        "Well, it rained on day {} and we stayed in\n",
        "\tOn day {} it rained.\n",
        "[{}] at 10:30 it rained\n",
    ],
)
def test_prose_is_not_taken_for_a_table(tmp_path, line):
    lines = [line.format(n) for n in range(4)] + [line.format("x").title()]
    assert texts_of(tmp_path / "a.txt", "".join(lines * 6)) == lines * 6


def test_ids_of_several_files_differ(tmp_path):
    paths = [tmp_path / "a.txt", tmp_path / "b.txt"]
    for path in paths:
        path.write_text("x\n")
    assert [d.id for d in DocumentReader(paths, ReadOptions())] == [f"{path}:1" for path in paths]


def test_a_folder(tmp_path, caplog):
    (tmp_path / "sub").mkdir()
    files = {"b.txt": b"b\nb", "a.txt.gz": gzip.compress(b"a"), "sub/1": b"", ".hidden": b"no",
             "c.jsonl": b'{"text": "c"}', "d.csv": b"text\nd", "photo.png": b"\0",
             "words.txt": b"w"}  # fmt: skip
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    assert dict(read(tmp_path)) == {
        "a.txt.gz": "a",
        "b.txt": "b\nb",
        "c.jsonl:1": "c",
        "d.csv:1": "d",
        "words.txt": "w",
        "sub/1": "",
    }
    assert "photo.png" in caplog.text


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.txt", b"", "is empty"),
        ("a.jsonl", b'{"text": "a"}\n\n{"text": \n', "line 3: broken JSON"),
        ("a.json", b'[\n{"text": "a"},\n{"text" "b"}]', "line 3: broken JSON"),
        ("a.json", b'[\n{"text": "a"}', "cut off"),
        ("a.jsonl", b"[" * 100_000, "line 1: JSON is nested over 200"),
        ("a.jsonl", b'{"a":' * 202 + b"1" + b"}" * 202, "nested over 200"),
        ("a.json", b"[1]", "line 1: not a JSON object"),
        ("a.jsonl", b'{"ask": "a b c", "say": "d e f"}', "'ask', 'say' could each.*--text-column"),
        ("a.jsonl", b'{"text": {}}', "neither a string"),
        ("a.txt", bytes(range(8)) * 99, "not text"),
        ("a.zip", b"PK\x03\x04", "unpack it"),
        ("a.xml", b"<?xml version='1.0'?><rss/>", "looks like XML"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_files_say_why(tmp_path, name, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path / name, content)


@pytest.mark.parametrize(
    "text", ["Ein „Spaß“ für alle.\nViel Spaß…\n", "La «\xa0liberté\xa0» été.\n"]
)
def test_western_letters_that_look_like_utf_8(tmp_path, text):
    assert "".join(texts_of(tmp_path / "a.txt", (text * 40).encode("cp1252"))) == text * 40


def test_json_records_within_an_envelope(tmp_path):
    texts = TEXTS["en"]
    records = [{"story": text} for text in texts]
    for whole in (
        {"message": "success", "results": records},
        {"status": "ok", "response": {"docs": records}},
        {"name": "corpus", "documents": texts},
    ):
        assert texts_of(tmp_path / "a.json", json.dumps(whole)) == texts
    single = {"transcript": texts[0], "authors": [{"name": "A B"}, {"name": "C D"}]}
    assert texts_of(tmp_path / "a.json", json.dumps(single)) == texts[:1]


@pytest.mark.parametrize("line", ["{}. The rain fell\n", "2024-01-{:02} The rain fell\n"])
def test_a_list_or_a_diary_keeps_its_first_words(tmp_path, line):
    lines = list(map(line.format, range(30)))
    assert texts_of(tmp_path / "a.txt", "".join(lines)) == lines


def test_linked_folders_are_read_once(tmp_path):
    for name in "ab":
        (tmp_path / name).mkdir()
        (tmp_path / name / "t.txt").write_text(name)
    (tmp_path / "a/more").symlink_to("../b")
    (tmp_path / "b/back").symlink_to("../a")
    assert read(tmp_path / "a") == [("t.txt", "a"), ("more/t.txt", "b")]


@pytest.mark.parametrize(
    ("files", "given", "hinted"), [(2, None, True), (1, None, False), (2, "lines", False)]
)
def test_several_plain_files_may_be_meant_as_one_document_each(tmp_path, files, given, hinted):
    paths = [tmp_path / f"{n}.txt" for n in range(files)]
    for path in paths:
        path.write_text("one\ntwo\n")
    reading = DocumentReader(paths, ReadOptions(format=given))
    assert len(list(reading)) == 2 * files
    assert ("--format text" in reading.describe()[0]) == hinted


def test_a_warning_for_every_file_is_given_a_few_times(tmp_path, caplog):
    for n in range(10):
        (tmp_path / f"{n}.txt").write_bytes("Un café près de l'école.\n".encode("cp1252") * (n + 1))
    assert len(read(tmp_path)) == 10
    assert len(caplog.records) == 4 and "7 more files" in caplog.text


def test_a_small_table_beside_many_documents_only_lists_them(tmp_path):
    for n in range(12):
        (tmp_path / f"{n}.txt").write_text("The ships came in at dawn. " * 50)
    (tmp_path / "info.csv").write_text("name,year\n" + "The ships and the sea,1900\n" * 12)
    assert {name for name, _ in read(tmp_path)} == {f"{n}.txt" for n in range(12)}
