"""What the user is told of a corpus that was just read: its languages, and what was changed."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress

from sketchlda.corpus.findings import Findings
from sketchlda.corpus.shards import Corpus
from sketchlda.errors import option
from sketchlda.readers.documents import Document
from sketchlda.settings import TextOptions
from sketchlda.system.escaping import printable
from sketchlda.text import languages
from sketchlda.text.terms import JOINER
from sketchlda.text.tokenizer import Tokenizer

_NAMED_LANGUAGES = 6
_QUOTES, _QUOTED_WORDS, _QUOTED_CHARACTERS = 2, 10, 90
_SAMPLE_DOCUMENTS, _EDGE_CHARACTERS = 500, 1500


def sampling_edges(documents: Iterable[Document], edges: list[str]) -> Iterator[Document]:
    """Pass `documents` on. `edges` gets the starts and ends of some, to quote boilerplate from."""
    step = 1
    for number, document in enumerate(documents):
        # The 3 breaks step with an input whose documents alternate.
        if number % step == number // step % 3 % step and isinstance(text := document.text, str):
            edges.append(f"{text[:_EDGE_CHARACTERS]}\n{text[-_EDGE_CHARACTERS:]}")
            if len(edges) == _SAMPLE_DOCUMENTS:
                del edges[1::2]
                step *= 2
        yield document


def on_boilerplate(tokenizer: Tokenizer, findings: Findings, edges: list[str]) -> str:
    """Empty if there was none."""
    kinds = []
    if findings.with_notices:
        kinds.append((findings.with_notices, findings.commonest_notices()[:_QUOTES]))
    if findings.with_boilerplate:
        quotes = [_as_written(passage, edges) for passage in tokenizer.boilerplate[:_QUOTES]]
        kinds.append((findings.with_boilerplate, quotes))
    parts = [
        f"{' and '.join(map(_quoted, quotes))} in {count:,} document{'s' * (count > 1)}"
        for count, quotes in sorted(kinds, reverse=True)
    ]
    advice = f"{option('keep_boilerplate')} keeps such repeated text."
    return f"Left out boilerplate like {', and like '.join(parts)}. {advice}" if parts else ""


def on_options(corpus: Corpus, findings: Findings, read: int) -> Iterator[str]:
    """What each option did. `read` is the number of documents before they were split."""
    tokenizer = corpus.tokenizer
    if tokenizer.split and corpus.documents > read:
        yield f"Cut {read:,} document{'s' * (read > 1)} into {corpus.documents:,} passages."
    elif tokenizer.split:
        yield f"No document is long enough to cut into passages of {tokenizer.split:,} words."
    if tokenizer.drop_duplicates:
        yield (
            f"Copies and near copies: {findings.copies:,}. They are not trained on, and get "
            "the topics of their originals."
        )
    if tokenizer.joins_phrases:
        pairs = [p.replace(" ", JOINER) for p in tokenizer.phrases if p.count(" ") == 1]
        examples = f", such as {listed(pairs[:5])}" if pairs else ""
        yield f"Phrases that are joined: {len(tokenizer.phrases):,}{examples}."
    if tokenizer.max_df and findings.too_common:
        share, words = f"{100 * tokenizer.max_df:g}%", listed(findings.too_common)
        yield f"Dropped the words that are in more than {share} of the documents: {words}."


def on_languages(tokenizer: Tokenizer, findings: Findings, options: TextOptions) -> str:
    total = findings.languages.total()
    shares = {code: count / total for code, count in findings.languages.most_common()}
    codes = findings.main_languages()[:_NAMED_LANGUAGES]
    if not tokenizer.languages and codes in ([], ["en"]):  # English is only the fallback.
        codes = []
    if len(codes) > 1:
        *most, last = (f"{languages.name_of(code)} ({shares[code]:.0%})" for code in codes)
        found = f"The documents are in {', '.join(most)} and {last}"
    else:
        found = f"The text is in {languages.name_of(codes[0])}" if codes else ""
    found, flag = found or "No language was recognised", option("stopwords")
    if not tokenizer.by_language:
        kept = ",".join(code for code in codes if _keeps_stop_words(tokenizer, code))
        if not (kept and tokenizer.stopwords and options.stopwords):
            return f"{found}. The stop words are as given."
        chosen = options.stopwords if isinstance(options.stopwords, str) else "FILE"
        return (
            f"{found}. The given stop words replace its own. "
            f"To drop both, use {option('stopwords', f'{kept},{chosen}')}."
        )
    if lacking := [languages.name_of(code) for code in codes if not tokenizer.stop_lists.get(code)]:
        return f"{found}. The stop words of {lacking[0]} are not known: give them with {flag}."
    if len(codes) > 1:
        return f"{found}. Each loses the stop words of its own language ({flag})."
    return f"{found}, so {'its' if codes else 'English'} stop words are dropped ({flag})."


def listed(words: list[str], most: int = 20) -> str:
    more = f" and {len(words) - most:,} more" if len(words) > most else ""
    return printable(", ".join(words[:most])) + more


def _keeps_stop_words(tokenizer: Tokenizer, code: str) -> bool:
    """Whether `tokenizer` keeps most of the stop words of the language `code`."""
    own = tokenizer.stop_lists.get(code, "").split()
    return 2 * sum(word in tokenizer.stopwords for word in own) < len(own)


def _as_written(passage: str, texts: list[str]) -> str:
    """The start of `passage` as one of `texts` has it, or else just its kept words."""
    words = passage.split(" ")[:_QUOTED_WORDS]
    pattern = "".join(f"(?>.{{0,60}}?{re.escape(word)})" for word in words[1:])
    with suppress(StopIteration):
        search = re.compile(re.escape(words[0]) + pattern, re.IGNORECASE | re.DOTALL).search
        likely = (text for text in texts if words[0] in text.lower())
        return next(filter(None, map(search, likely)))[0]
    return " ".join(words)


def _quoted(text: str) -> str:
    text = " ".join(text.split())
    short = text if len(text) <= _QUOTED_CHARACTERS else f"{text[:_QUOTED_CHARACTERS]}..."
    return f'"{printable(short)}"'
