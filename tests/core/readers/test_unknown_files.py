"""Files that are not plain text, or not a document a line, are never read as that in silence."""

import gzip
import pickle
import textwrap

import pytest
from reading import read

from sketchlda.errors import InputError
from sketchlda.readers.inputs import DocumentReader
from sketchlda.settings import ReadOptions

PARAGRAPH = "The rain fell on the old town all night. Nobody went out, and the river rose. " * 5
WRAPPED = textwrap.fill(PARAGRAPH, 70) + "\n"
LFS = "version https://git-lfs.github.com/spec/v1\noid sha256:ab\nsize 12\n"


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.csv", LFS, "git lfs pull"),
        ("a.rds", gzip.compress(b"X\n\0\0\0\3\0\4\3\1"), "R data.*write.csv"),
        ("a.RData", gzip.compress(b"RDX3\nX\n\0\0\0\3"), "R data"),
        ("a.db", b"SQLite format 3\0" + bytes(99), "SQLite"),
        ("a.doc", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600), "save it as docx"),
        ("a.pkl", pickle.dumps(["some", "texts"]), "pickle"),
        ("a.txt", "{\\rtf1\\ansi Hello}", "RTF"),
        ("a.tex", "% Draft\n\\documentclass{article}\n", "LaTeX"),
        ("a.srt", "1\r\n00:00:01,000 --> 00:00:02,000\r\nHello\r\n", "subtitles"),
        ("a.sql", "-- Dump\n\nCREATE TABLE posts (\n", "SQL.*--format lines"),
        ("a.txt", "EU NNP B-ORG\nrejects VBZ O\n\n" * 9, "CoNLL"),
    ],
    ids=lambda value: value[:9] if isinstance(value, str) else "",
)
def test_known_files_are_refused_by_what_they_are(tmp_path, name, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path / name, content)


@pytest.mark.parametrize(
    ("record", "message"),
    [
        ("- title: Rain\n  body: It fell all night\n", "YAML"),
        ("review/score: 5.0\nreview/text: Good food\n\n", "tagged"),
        ("<DOC>\n<TEXT>\nIt fell all night\n</TEXT>\n</DOC>\n", "XML"),
        ("{'text': 'It fell all night'}\n", "Python"),
        ("17 4 250\n", "--format tokens"),
        ("1::Rain fell::2001\n", "a table"),
        (WRAPPED, "--split"),
    ],
)
def test_likely_structure_is_warned_of(tmp_path, caplog, record, message):
    read(tmp_path / "a.txt", record * 10, format="lines")
    assert not caplog.text
    read(tmp_path / "a.txt")
    assert message in caplog.text


@pytest.mark.parametrize(
    "line", ["rain floods the old town as river rises\n", "RT: Rain, again. So wet!\n", PARAGRAPH]
)
def test_a_document_a_line_stays_that(tmp_path, caplog, line):
    assert len(read(tmp_path / "a.txt", f"{line.strip()}\n\n" * 30)) == 60
    assert not caplog.text


def test_a_wrapped_book_is_read_by_paragraph_or_whole(tmp_path):
    path, step = tmp_path / "a.txt", WRAPPED.count("\n") + 1
    found = read(path, f"{WRAPPED}\n" * 3)
    assert found == [(str(1 + n * step), WRAPPED) for n in range(3)]
    assert len(list(DocumentReader([path], ReadOptions(), will_be_split=True))) == 1


def test_several_wrapped_files_are_a_document_each(tmp_path):
    paths = [tmp_path / f"{n}.txt" for n in range(3)]
    for path, text in zip(paths, [WRAPPED * 3, WRAPPED * 2, "Short\nnote\n"], strict=True):
        path.write_text(text)
    assert [name for name, _ in DocumentReader(paths, ReadOptions())] == list(map(str, paths))
