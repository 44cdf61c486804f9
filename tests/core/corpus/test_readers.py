import gzip
import json

import pytest

from sketchlda.corpus.readers import ReadOptions, read_documents
from sketchlda.errors import InputError

RECORDS = '{"id": "a", "text": "Caf\u00e9 one"}\n\n{"id": 7, "text": null}\n{"text": ["x", "y"]}\n'


def read(path, content=None, **options):
    if content is not None:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return list(read_documents([path], ReadOptions(**options)))


@pytest.mark.parametrize("name", ["docs.jsonl", "docs.txt", "DOCS.JSONL.GZ"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
def test_json_lines_however_saved(tmp_path, name, pack, line_end, encoding):
    content = pack(RECORDS.replace("\n", line_end).encode(encoding))
    assert read(tmp_path / name, content) == [("a", "Caf\u00e9 one"), ("7", ""), ("4", "x y")]


def test_fields_by_name_in_any_case(tmp_path):
    line = json.dumps({"Key": 1, " Story ": "words", "text": "no"})
    assert read(tmp_path / "a.jsonl", line, text_column="story", id_column="key") == [
        ("1", "words")
    ]


def test_plain_lines_keep_empty_documents_and_split_only_at_line_ends(tmp_path):
    documents = read(tmp_path / "a.txt", "\none\x0ctwo\u2028three\n\nlast")
    assert documents == [("1", "\n"), ("2", "one\x0ctwo\u2028three\n"), ("3", "\n"), ("4", "last")]


def test_ids_of_several_files_differ(tmp_path):
    paths = [tmp_path / "a.txt", tmp_path / "b.txt"]
    for path in paths:
        path.write_text("x\n")
    assert [d.id for d in read_documents(paths, ReadOptions())] == [f"{path}:1" for path in paths]


def test_a_folder(tmp_path, caplog):
    (tmp_path / "sub").mkdir()
    files = {"b.txt": b"b\nb", "a.txt.gz": gzip.compress(b"a"), "sub/1": b"", ".hidden": b"no",
             "c.jsonl": b'{"text": "c"}', "photo.png": b"\0"}  # fmt: skip
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    assert read(tmp_path) == [
        ("a.txt.gz", "a"),
        ("b.txt", "b\nb"),
        ("c.jsonl:1", "c"),
        ("sub/1", ""),
    ]
    assert "photo.png" in caplog.text


def test_a_named_encoding(tmp_path):
    assert read(tmp_path / "a.txt", "мир".encode("cp1251"), encoding="cp1251") == [("1", "мир")]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.txt", b"", "is empty"),
        ("a.jsonl", b'{"text": "a"}\n\n{"text": \n', "line 3: broken JSON"),
        ("a.jsonl", b"[" * 100_000, "line 1: broken JSON"),
        ("a.json", b'["a"]', "line 1: not a JSON object"),
        ("a.jsonl", b'{"title": "a"}', "'title'.*--text-column"),
        ("a.jsonl", b'{"text": {}}', "neither a string"),
        ("a.txt", b"fine\n" * 5000 + b"caf\xe9\n", "line 5001.*--encoding"),
        ("a.txt", "no mark".encode("utf-16-le"), "--encoding"),
        ("a.txt.gz", gzip.compress(bytes(range(32, 127)) * 99)[:-20], "cut-off"),
        ("a.zip", b"PK\x03\x04", "unpack it"),
        ("a.csv", b"id,text\n1,a\n", "--format lines"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_files_say_why(tmp_path, name, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path / name, content)
