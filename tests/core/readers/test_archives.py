"""Zip and tar archives, and compressed files of several streams."""

import bz2
import gzip
import io
import lzma
import random
import tarfile
import tempfile
import zipfile
from contextlib import suppress

import pytest
from reading import read, texts_of

from sketchlda.errors import InputError, LimitError
from sketchlda.readers import archives
from sketchlda.readers.inputs import DocumentReader
from sketchlda.readers.opening import zstd
from sketchlda.settings import ReadOptions

PACKINGS = [gzip.compress, bz2.compress, lzma.compress, zstd.compress]
FILES = {"b/two.txt": b"two\nlines", "one.txt": b"one", "t.csv": b"text\nrow"}
DOCUMENTS = [("one.txt", "one"), ("t.csv:1", "row"), ("b/two.txt", "two\nlines")]


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def tarred(files):
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w") as archive:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return packed.getvalue()


@pytest.fixture(autouse=True)
def nothing_stays_unpacked(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("unpacked")
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    yield
    assert not list(folder.iterdir())


@pytest.mark.parametrize("name", ["a.zip", "download"])
def test_an_archive_is_a_folder(tmp_path, name):
    files = FILES | {"__MACOSX/b/._two.txt": b"\0\5", ".DS_Store": b"\0", "b/Thumbs.db": b"\0"}
    for content in (zipped(files), *(pack(tarred(files)) for pack in (bytes, *PACKINGS))):
        assert read(tmp_path / name, content) == DOCUMENTS


def test_archives_in_folders_and_in_archives(tmp_path):
    inner = gzip.compress(tarred({"./x.txt": b"x"}))
    (tmp_path / "a.zip").write_bytes(zipped({"in.tgz": inner, "y.txt": b"y"}))
    assert read(tmp_path) == [("a.zip/in.tgz/x.txt", "x"), ("a.zip/y.txt", "y")]


def test_an_archive_beside_its_content_is_not_read_twice(tmp_path):
    (tmp_path / "t.csv").write_text("text\nrow")
    (tmp_path / "t.zip").write_bytes(zipped({"t.csv": "text\nrow"}))
    assert read(tmp_path) == [("t.csv:1", "row")]


def test_an_archive_of_one_file_is_that_file(tmp_path):
    content = zipped({"posts.txt": "one post\n" * 30, "README": "About"})
    assert read(tmp_path / "a.zip", content)[29] == ("posts.txt:30", "one post\n")


def test_word_files_in_an_archive_go_to_their_format(tmp_path):
    space = "http://schemas.openxmlformats.org/wordprocessingml/2006/main"
    body = f'<document xmlns="{space}"><body><p><r><t>Hello</t></r></p></body></document>'
    word = zipped({"[Content_Types].xml": "<Types/>", "word/document.xml": body})
    content = zipped({"a.docx": word, "b.docx": word}, zipfile.ZIP_STORED)
    found = [(name, text.strip()) for name, text in read(tmp_path / "a.zip", content)]
    assert found == [("a.docx", "Hello"), ("b.docx", "Hello")]


def test_notes_and_errors_name_the_member(tmp_path):
    files = {"docword.txt": "1\n2\n2\n1 1 1\n1 2 2\n", "vocab.txt": "oil\ngas\n"}
    (path := tmp_path / "a.zip").write_bytes(zipped(files))
    reader = DocumentReader([path], ReadOptions())
    assert [text for _, text in reader] == [["oil", "gas", "gas"]]
    assert f"{path}/vocab.txt" in reader.describe()[0]
    with pytest.raises(InputError, match=f"^{path}/vocab.json is no list"):
        read(path, zipped({"docword.txt": files["docword.txt"], "vocab.json": "7"}))


@pytest.mark.parametrize(
    ("name", "page"),
    [
        *[("Gespräch", "cp850"), ("Gespräch", "utf-8"), ("Интервью с врачом", "cp866")],
        *[("会議の議事録", "cp932"), ("政府工作报告", "gbk"), ("회의록 자료", "cp949")],
    ],
)
def test_names_in_legacy_encodings(tmp_path, name, page):
    raw = name.encode(page)
    content = zipped({"Q" * len(raw) + ".txt": "x", "z.txt": "z"}).replace(b"Q" * len(raw), raw)
    assert dict(read(tmp_path / "a.zip", content)) == {f"{name}.txt": "x", "z.txt": "z"}


def test_no_member_is_written_outside(tmp_path):
    files = {"../../up.txt": b"a", f"{tmp_path}/root.txt": b"b"}
    for pack in (zipped, tarred):
        assert texts_of(tmp_path / "a", pack(files)) == ["a", "b"]
        assert [path.name for path in tmp_path.iterdir()] == ["a"]


def test_an_encrypted_zip_is_refused(tmp_path):
    content = bytearray(zipped(FILES))
    content[content.index(b"PK\1\2") + 8] |= 1
    with pytest.raises(InputError, match=r"encrypted.*password"):
        read(tmp_path / "a.zip", bytes(content))


@pytest.mark.parametrize("pack", [zipped, tarred])
@pytest.mark.parametrize("limit", ["MAX_MEMBERS", "MAX_UNPACKED_BYTES", "MAX_ARCHIVE_NESTING"])
def test_limits(tmp_path, monkeypatch, pack, limit):
    monkeypatch.setattr(archives, limit, 1)
    with pytest.raises(LimitError, match="unpack it"):
        read(tmp_path / "a", pack({"in.zip": zipped(FILES)}))


def test_a_tar_does_not_end_in_silence(tmp_path):
    whole = tarred(FILES)
    for content in (whole[:1024], whole[:1100], whole[:1024] + b"x" + whole[1025:], whole * 2):
        with pytest.raises(InputError, match=r"damaged|follows its end"):
            read(tmp_path / "a.tar", content)


def test_a_changed_archive_gives_documents_or_an_input_error(tmp_path):
    rng = random.Random(1)
    for whole in (zipped(FILES), tarred(FILES)[:4096], gzip.compress(tarred(FILES))):
        for _ in range(100):
            content = bytearray(whole)
            content[rng.randrange(len(whole))] = rng.randrange(256)
            with suppress(InputError):
                read(tmp_path / "a.zip", bytes(content[: rng.choice([None, len(whole) // 2])]))


@pytest.mark.parametrize("pack", PACKINGS)
def test_nothing_after_a_stream_is_lost(tmp_path, pack):
    stream = pack(b"some words\n")
    assert len(read(tmp_path / "a", stream + bytes(8) + stream + bytes(4))) == 2
    for rest in (b"more text", b"x" + stream[1:], stream[:3] + b"\xff\xff" + stream[5:], b"B"):
        with pytest.raises(InputError, match="damaged"):
            read(tmp_path / "a", stream + rest)


def test_zstd_with_a_long_window(tmp_path):
    packer = zstd.ZstdCompressor(options={zstd.CompressionParameter.window_log: 28})
    assert texts_of(tmp_path / "a", packer.compress(b"far back") + packer.flush()) == ["far back"]
