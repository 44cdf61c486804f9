"""Bags of words with a document a line: LDA-C, and Vowpal Wabbit with BigARTM's form of it."""

import re
from collections.abc import Iterator
from itertools import chain

from sketchlda.errors import option
from sketchlda.readers.codepages import take_characters
from sketchlda.readers.documents import Document, File
from sketchlda.readers.formats.counts.matrices import make_bag, whole_count
from sketchlda.readers.formats.counts.vocabularies import Vocabulary

_SAMPLE_CHARACTERS = 2**17
#: What Vowpal Wabbit allows before the bar, other than a tag: labels, weights and costs.
_LABEL = re.compile(r"[-+\d.,:eE]+|shared|'.*")
_DEFAULT_MODALITY = "@default_class"
_MAX_MODALITIES_SHOWN = 5


def read_ldac(file: File, lines: Iterator[str]) -> Iterator[Document]:
    vocabulary = Vocabulary(file, first_number=0)
    for count, (number, line) in enumerate(_nonblank(lines), 1):
        size, *pairs = (field.partition(":") for field in line.split())
        if size[0] != str(len(pairs)) or not all(re.fullmatch(r"\d{1,18}", p[0]) for p in pairs):
            raise file.error(
                "expected a number, and so many pairs like 7:2: mend the line, or "
                f"check {option('format')}",
                number,
            )
        words = vocabulary.words_of([int(word) for word, _, _ in pairs])
        counts = [whole_count(file, text, number) for _, _, text in pairs]
        yield Document(f"{file.prefix}{count}", make_bag(file, count, words, counts))


def read_vowpal_wabbit(file: File, lines: Iterator[str]) -> Iterator[Document]:
    """Read a document a line, with its tag as the id. Labels and namespaces are ignored.

    In BigARTM's form a line begins with its id and its words. Each bar then starts another
    modality, such as the authors, which is left out.
    """
    sample = take_characters(lines, _SAMPLE_CHARACTERS)
    filled = [line for line in sample if not line.isspace()]
    is_artm = 2 * sum(map(_has_words_first, filled)) > len(filled)
    left_out: set[str] = set()
    vocabulary = None
    for count, (number, line) in enumerate(_nonblank(chain(sample, lines)), 1):
        tag, features = _split_artm(line, left_out) if is_artm else _split_vw(file, line, number)
        pairs = [f.rpartition(":")[::2] if ":" in f else (f, "1") for f in features]
        words = [word for word, _ in pairs]
        if vocabulary is None and pairs:
            vocabulary = Vocabulary(file, 0, search=all(map(str.isdecimal, words)))
        if vocabulary and vocabulary.path:
            words = [vocabulary.word(int(w[:19])) if w.isdecimal() else w for w in words]
        counts = [whole_count(file, text, number) for _, text in pairs]
        yield Document(tag or f"{file.prefix}{count}", make_bag(file, count, words, counts))
    if is_artm:
        file.notes.append("as BigARTM writes it")
    if left_out:
        file.notes.append(f"the modalities {', '.join(sorted(left_out))} left out")


def _nonblank(lines: Iterator[str]) -> Iterator[tuple[int, str]]:
    return ((number, line) for number, line in enumerate(lines, 1) if not line.isspace())


def _has_words_first(line: str) -> bool:
    head, bar, rest = line.partition("|")
    fields = head.split()
    if not bar:
        return len(fields) > 1
    words = [field for field in fields if not _LABEL.fullmatch(field)]
    counted = bool(words) and ":" in words[-1] and not head.endswith(words[-1])
    return len(words) > 1 or counted or (rest.startswith("@") and words not in ([], fields[:1]))


def _split_vw(file: File, line: str, number: int) -> tuple[str, list[str]]:
    head, bar, rest = line.partition("|")
    if not bar:
        raise file.error(
            f"no | before the words: mend the line, or check {option('format')}", number
        )
    if sum(not _LABEL.fullmatch(field) for field in head.split()) > 1:
        raise file.error(
            "words before the first |, unlike the lines at the start: put a | before them", number
        )
    # What touches a bar names a namespace after it, and is a tag before the first.
    features = [f for space in rest.split("|") for f in f"|{space}".split()[1:]]
    tag = "".join(head.split()[-1:])
    return tag.lstrip("'") if head.endswith(tag) or tag.startswith("'") else "", features


def _split_artm(line: str, left_out: set[str]) -> tuple[str, list[str]]:
    head, *modalities = line.split("|")
    tag, *features = head.split() or [""]
    for modality in modalities:
        name, *tokens = f"|{modality}".split()
        if name[1:] in ("", _DEFAULT_MODALITY):
            features += tokens
        elif len(left_out) < _MAX_MODALITIES_SHOWN:
            left_out.add(name[1:40])
    return tag, features
