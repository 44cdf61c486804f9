"""Single messages and mailboxes."""

import gzip
import random
from contextlib import suppress
from email.message import EmailMessage

import pytest
from reading import read, texts_of

from sketchlda.errors import InputError, LimitError
from sketchlda.readers.formats.prose import mail

OWN = "The harbour is shut today."
FIELDS = "From: Ann\nSent: Monday, March 4, 2024\nTo: Bob;\nCarl; Dora\nSubject: Tide\n\n"


def message(body, subject="Tide", more=""):
    return f"From: ann@example.org\nSubject: {subject}\n{more}\n{body}\n"


@pytest.mark.parametrize(
    "body",
    [
        f"On Mon, 4 Mar 2024 at 10:02, Ann <ann@example.org>\nwrote:\n\n> old\n>> older\n\n{OWN}",
        f"{OWN}\n\nAm 04.03.2024 um 10:02 schrieb Ann:\n> alt",
        f"{OWN}\nLe 4 mars 2024, Ann a écrit :\n> vieux",
        f"{OWN}\n2024年3月4日(月) 10:02 Ann <ann@example.org>:\n> old",
        f"In article <1@example.org> ann@example.org (Ann) writes:\n: old\n: older\n{OWN}",
        f"On 4 March 2024 at 10:02, Ann wrote:\n| old\n\n{OWN}",
        f"{OWN}\n\nOn 3/4/24, Ann wrote:\n\nold and not marked",
        f"{OWN}\n\n -----Original Message-----\n{FIELDS}old",
        f"-----Original Message-----\n{FIELDS}> old\n\n{OWN}",
        f"{OWN}\n{'_' * 32}\nVon: Ann\nGesendet: Montag\nAn: Bob\nBetreff: Tide\n\nalt",
        f"{OWN}\n\nAnn Lee@ECT\n03/04/2001 10:02 AM\nTo: Bob\ncc:\nSubject: Tide\n\nold",
        f"{OWN}\n-- \nAnn Lee, pilot",
        f"{OWN}\n\n{'_' * 47}\nClub mailing list\nclub@example.org",
        f"{OWN}\n\t[[alternative HTML version deleted]]\n----- next part -----\nscrubbed",
        f"-----BEGIN PGP SIGNED MESSAGE-----\nHash: SHA1\n\n{OWN}\n"
        "-----BEGIN PGP SIGNATURE-----\nVersion: 2\n\niQabc\n-----END PGP SIGNATURE-----",
        f"begin 644 a.gif\nM1TE&.#=A\n`\nend\n{OWN}",
        f"---------- Forwarded message ---------\n{FIELDS}{OWN}",
        f"Begin forwarded message:\n\n> From: Ann\n> Subject: Tide\n> To: Bob\n>\n> {OWN}",
        "----- Forwarded by Bob/HOU on 03/04/2001 \n01:42 PM -----\n\n\n"
        f"Ann on 03/04/2001 01:12:21 PM\nTo: Bob\ncc:\nSubject: Tide\n\n{OWN}",
        f"{OWN}\n---------- Forwarded message ---------\n{FIELDS}old",
    ],
)
def test_only_the_senders_text_is_kept(tmp_path, body):
    content = message(body, "Re: [club] AW: Tide")
    assert texts_of(tmp_path / "1.", content) == [f"Tide\n\n{OWN}"]


def test_text_that_only_looks_like_a_quote_is_kept(tmp_path):
    body = "From: Dover\nTo: Calais\nDate: Monday\n\n| a | b |\n\nShe wrote:\nall is well"
    assert texts_of(tmp_path / "a.eml", message(body)) == [f"Tide\n\n{body}"]


def with_parts(text, charset="utf-8", packing="base64"):
    mime = EmailMessage()
    mime["From"], mime["Subject"] = "ann@example.org", f"Re: {text}"
    mime.set_content(text, charset=charset, cte=packing)
    mime.add_alternative(f"<p>{text}</p>", subtype="html")
    mime.add_attachment("attached words", filename="a.txt")
    return mime.as_bytes()


@pytest.mark.parametrize("packing", ["base64", "quoted-printable", "8bit"])
@pytest.mark.parametrize(
    ("text", "charset"), [("Fähre", "latin-1"), ("гавань", "koi8-r"), ("港の船", "iso-2022-jp")]
)
def test_parts_and_charsets(tmp_path, text, charset, packing):
    content = with_parts(text, charset, packing).replace(b"\n", b"\r\n")
    assert texts_of(tmp_path / "a.eml", content) == [f"{text}\n\n{text}"]


@pytest.mark.parametrize(
    ("declared", "actual"), [("us-ascii", "cp1252"), ("latin1", "utf-8"), ("x-unknown", "utf-8")]
)
def test_a_wrong_charset(tmp_path, declared, actual):
    content = message("Die Fähre", more=f"Content-Type: text/plain; charset={declared}\n")
    assert texts_of(tmp_path / "a.eml", content.encode(actual)) == ["Tide\n\nDie Fähre"]


def test_html_only_and_apple_mail(tmp_path):
    body = f'<div>{OWN}</div><div>On Monday, Ann wrote:</div><blockquote type="cite"><p>old'
    content = message(body, more="Content-Type: text/html\n")
    wrapped = f"{len(content)}   \n{content}<plist>flags</plist>"
    assert texts_of(tmp_path / "1.emlx", wrapped) == [f"Tide\n\n{OWN}"]


@pytest.mark.parametrize(
    "separator",
    [
        "From ann at example.org  Mon Mar  4 10:00:00 2024",
        "From 17923@xxx Mon Mar 04 10:00:00 +0000 2024\nX-GM-THRID: 1",
        "From -4711",
        "From ",
    ],
)
@pytest.mark.parametrize("chunk", [97, 2**20])
def test_mbox(tmp_path, monkeypatch, separator, chunk):
    monkeypatch.setattr(mail, "_CHUNK_BYTES", chunk)
    body = "\n>From here\n\nFrom there on\nNote: none"
    content = "".join(f"{separator}\n{message(body, n)}\n" for n in range(1, 31))
    expected = [(f"{n}", f"{n}\n\nFrom here\n\nFrom there on\nNote: none") for n in range(1, 31)]
    assert read(tmp_path / "a.txt.gz", gzip.compress(content.encode())) == expected
    assert read(tmp_path / "a.txt", content.replace("\n", "\r\n").encode("utf-16")) == expected


def test_messages_that_are_joined_without_from_lines(tmp_path):
    content = message(f"{OWN}\n-- \nAnn") * 12
    assert texts_of(tmp_path / "posts.txt", content) == [f"Tide\n\n{OWN}"] * 12


def test_prose_is_not_taken_for_mail(tmp_path):
    assert len(read(tmp_path / "a.txt", "From here we sail\nNote: the tide\n")) == 2
    assert len(read(tmp_path / "a.txt", "Subject: tide\nDate: Monday\n\nText\n")) == 4


def test_limits(tmp_path, monkeypatch):
    with pytest.raises(LimitError, match="nested"):
        read(tmp_path / "a.eml", "Content-Type: message/rfc822\n\n" * 99)
    monkeypatch.setattr(mail, "MAX_MESSAGE_BYTES", 100)
    with pytest.raises(LimitError, match="a message has over"):
        read(tmp_path / "a.eml", message(OWN * 9))


def test_damaged_mail_gives_documents_or_a_clear_error(tmp_path):
    rng, whole = random.Random(1), b"From a Mon Mar  4 10:00:00 2024\n" + with_parts("Fähre")
    for _ in range(300):
        data = bytearray(whole)
        for _ in range(4):
            data[rng.randrange(len(data))] = rng.randrange(256)
        with suppress(InputError):
            read(tmp_path / "a.mbox", bytes(data[: rng.choice([None, rng.randrange(len(data))])]))
