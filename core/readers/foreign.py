"""Files that sketchlda does not read: what each one is, and what to do about it."""

import re

from sketchlda.errors import option
from sketchlda.readers.documents import File

_SAVE = "save its texts as CSV or JSON lines"
_UNPACK = "unpack it, and give the folder"
#: The first bytes, what the file is, and the way out.
_SIGNATURES = (
    (
        rb"version https://git-lfs\.github\.com/spec/",
        "a Git LFS pointer, and not the data",
        "get the file with `git lfs pull`",
    ),
    (
        rb"/annex/objects/\S+\s*\Z",
        "a git-annex pointer, and not the data",
        "get the file with `git annex get`",
    ),
    (
        rb"RD[ABX][23]\n[ABX]\n|[XB]\n(?:\0\0\0[\2\3]|[\2\3]\0\0\0)|A\n[23]\n\d{6}\n\d{6}\n",
        "an R data file",
        "load it in R, and save the texts with write.csv",
    ),
    (rb"SQLite format 3\0", "an SQLite database", "export the table as CSV"),
    (rb".{8}DUCK.\0", "a DuckDB database", "export the table as Parquet"),
    (rb"\0\1\0\0Standard (?:Jet|ACE)", "an Access database", "export the table as CSV"),
    (
        rb"\x80[\4\5]\x95|\x80[\2\3][\]}(cX]",
        "a Python pickle, which is never loaded as it could run code",
        _SAVE,
    ),
    (rb"\x93NUMPY", "a NumPy array", "save counts as Matrix Market, or texts as CSV"),
    (rb"\x89HDF\r\n", "an HDF5 file", "save counts as h5ad or Matrix Market, or texts as CSV"),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB file", "save counts as Matrix Market, or texts as CSV"),
    (rb"ARROW1\0|FEA1\0|\xff{4}..\0\0\x10\0{3}", "an Arrow or Feather file", "save it as Parquet"),
    (rb"Obj\1", "an Avro file", "save it as Parquet"),
    (rb"ORC[\0-\x1f].{0,200}\0", "an ORC file", "save it as Parquet"),
    (rb"SEQ[\4-\6]", "a Hadoop sequence file", "save it as Parquet"),
    (rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB", "a SAS file", "export it as CSV"),
    (rb"!BDN.{4}SM", "an Outlook mailbox", "convert it to mbox, as readpst does"),
    (rb"%PDF-\d", "a PDF", "leave out {format}"),
    (rb"%!PS-", "a PostScript file", "convert it to PDF"),
    (rb"AT&TFORM|.{60}BOOKMOBI", "a DjVu or Kindle book", "convert it to PDF or text"),
    (rb"7z\xbc\xaf|Rar!\x1a", "a 7z or RAR archive", _UNPACK),
    (
        rb"\x04\x22\x4d\x18|\xff\6\0\0sNaPpY|\x1f\x9d[\x89-\x90]|LZIP\1",
        "packed with LZ4, Snappy, compress or lzip",
        "unpack it first",
    ),
    (rb".{257}ustar[ \0]", "a tar archive", "give it as a file, and not through a pipe"),
    (
        rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|RIFF.{4}WEBP|\0\0\0.ftyp(?:hei|avif)",
        "an image",
        "get its text with an OCR program",
    ),
    (
        rb"ID3[\2-\4]|RIFF.{4}(?:WAVE|AVI )|OggS\0|fLaC\0|\0\0\0.ftyp|\x1aE\xdf\xa3",
        "sound or video",
        "give a transcript",
    ),
    (rb"\x7fELF|MZ\x90\0", "a program", "check the path"),
)
_SIGNATURE = re.compile(b"|".join(b"(%s)" % row[0] for row in _SIGNATURES), re.DOTALL)
_OLD_WORD = "a Word file in the old format, or with a password", "save it as docx, without one"
_OLD_EXCEL = "a workbook in the old format, or with a password", "save it as xlsx, without one"
_SLIDES = "a presentation", "save it as PDF"
#: Containers, which look alike from outside, by the start of their suffix.
_CONTAINERS = {
    ".doc": _OLD_WORD,
    ".xls": _OLD_EXCEL,
    ".ppt": _SLIDES,
    ".odp": _SLIDES,
    ".key": _SLIDES,
    ".msg": ("an Outlook message", "save it as .eml"),
    ".ods": ("an OpenDocument spreadsheet", "save it as xlsx"),
    ".epub": ("an e-book", "convert it to docx or text"),
    ".pages": ("a Pages document", "export it as docx"),
    ".numbers": ("a Numbers spreadsheet", "export it as xlsx"),
    ".npz": ("a set of NumPy arrays", "save counts as Matrix Market"),
}
_OLE, ZIP = b"\xd0\xcf\x11\xe0", b"PK\x03\x04"


def _suffixes(names: str) -> frozenset[str]:
    return frozenset(f".{name}" for name in names.split())


#: Files that are known by their name to be no text.
BINARY_SUFFIXES = _suffixes(
    "png jpg jpeg gif bmp tif tiff webp heic ico psd mp3 wav m4a ogg flac mp4 mov avi mkv webm "
    "ttf otf woff woff2 eot exe dll so dylib o pyc class jar whl 7z rar dmg iso doc xls ppt pptx "
    "ods odp epub pages numbers msg pst rds rdata rda pkl pickle npy npz h5 mat db sqlite "
    "sqlite3 feather arrow avro orc sas7bdat"
)
#: Text that is for machines.
CODE_SUFFIXES = _suffixes(
    "py ipynb r js mjs ts jsx tsx css scss map svg c h cpp hpp java go rs rb php pl sh bat ps1 "
    "ini cfg conf toml yml yaml lock plist url bak tmp swp md5 sha256"
)


def named_like_container(file: File) -> bool:
    """Whether `file` is named like a document that is a zip inside."""
    return file.suffix.startswith((*_CONTAINERS, ".odt", ".jar", ".whl"))


def refuse_foreign(file: File, head: bytes) -> None:
    """Raise if the first bytes show a file that is known to be no text."""
    if head.startswith((_OLE, ZIP)):
        what, way_out = _container(file, head)
    elif (match := _SIGNATURE.match(head)) and match.lastindex:
        _, what, way_out = _SIGNATURES[match.lastindex - 1]
    else:
        return
    raise file.error(f"this is {what}: {way_out.format(format=option('format'))}")


def _container(file: File, head: bytes) -> tuple[str, str]:
    if file.options.format and head.startswith(ZIP):
        return f"a packed file, and not {file.options.format}", "leave out {format}, or unpack it"
    for suffix, advice in _CONTAINERS.items():
        if file.suffix.startswith(suffix):
            return advice
    if head.startswith(_OLE):
        return "an Office file in the old format, or with a password", "save it as docx or xlsx"
    return "a zip file that cannot be read as a folder here", _UNPACK
