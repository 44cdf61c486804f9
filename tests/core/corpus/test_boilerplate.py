import random

import pytest
from made_up import WORDS, bags, made_up, source_of, words_of

from sketchlda.corpus import cleaning
from sketchlda.text.batch_tokenizer import BatchTokenizer
from sketchlda.text.notices import without_notices

FOOTER = " To unsubscribe from the Gardeners mailing list, visit our archive or write to Petunia."
OWN = set(WORDS)


@pytest.mark.parametrize(
    ("text", "left"),
    [
        ("Cells divide. © 2021 Elsevier B.V. All rights reserved.", "Cells divide."),
        ("Cells divide. (C) 2014 Wiley Periodicals, Inc.", "Cells divide."),
        ("© 2018 Elsevier Ltd. Cells divide often.", "Cells divide often."),
        ("© 2018 Elsevier Ltd Cells divide often.", "Cells divide often."),
        ("A title\n\n[No abstract available]", "A title"),
        ("No abstract available.", ""),
        ("[deleted]", ""),
        ("<Media omitted>", ""),
        ("See you.\n\nSent from my iPhone", "See you."),
        *[
            (text, text)
            for text in (
                "No parking available",
                "not available",
                "[Effects of aspirin in children].",
                "Read section (c) Powers of the Board",
                "The Copyright 1976 law was changed.",
                "The © sign means little.",
                "We take cards (where available)",
            )
        ],
    ],
)
def test_notices_are_known_by_their_form(text, left):
    assert without_notices(text)[0].strip() == left


@pytest.mark.parametrize("form", ["{text}{footer}", "{footer} {text}", "{text}{footer} {text}"])
def test_a_footer_is_left_out_and_quoted_and_can_be_kept(tmp_path, form):
    footer = FOOTER + " Mention lavender, compost and trellis." * form.endswith("} {text}")
    texts = [form.format(text=t, footer=footer) if n % 4 else t for n, t in enumerate(made_up(80))]
    corpus = source_of(texts).prepare(tmp_path / "c")
    assert words_of(corpus) <= OWN
    assert "unsubscribe from the Gardeners mailing list" in corpus.boilerplate_note
    assert " 60 documents" in corpus.boilerplate_note
    inferred = BatchTokenizer(corpus.tokenizer).lists(texts)
    assert [sorted(bag.elements()) for _, bag in bags(corpus)] == list(map(sorted, inferred))
    assert "petunia" in words_of(source_of(texts, keep_boilerplate=True).prepare(tmp_path / "c"))


def test_boilerplate_is_seen_late_in_a_corpus_that_is_sampled(tmp_path, monkeypatch):
    monkeypatch.setattr(cleaning, "_BOILERPLATE_TOKENS", 20_000)
    texts = made_up(5000) + [text + FOOTER for text in made_up(150, seed=1)]
    assert words_of(source_of(texts).prepare(tmp_path / "c")) <= OWN


@pytest.mark.parametrize("split", [None, 100])
def test_an_e_book_loses_its_header_and_licence(tmp_path, split):
    mark = "\n*** {} OF THE PROJECT GUTENBERG EBOOK MINE ***\n"
    book = f"Header{mark.format('START')}{made_up(1, 2000)[0]}{mark.format('END')}"
    corpus = source_of([book + "Donations welcome. " * 300], split=split).prepare(tmp_path / "c")
    assert words_of(corpus) <= OWN and corpus.tokens == 2000
    assert "PROJECT GUTENBERG" in corpus.boilerplate_note


def not_boilerplate():
    rng, texts, sentences = random.Random(0), made_up(200), made_up(12, 10, seed=1)
    months = ["January", "March", "April", "June", "July", "August"]
    report = "{} Qtly div {} cts vs {} cts prior Pay {} 5 Record {} 9"
    return {
        "a name": [f"{a} The United States Supreme Court {a}" for a in texts],
        "answers": texts + ["Better wages, shorter hours, cheaper housing please"] * 100,
        "retweets": texts + [f"RT @{word}: {FOOTER}" for word in WORDS[:100]],
        "some with comments": texts + [FOOTER] * 100 + [t + FOOTER for t in made_up(20, seed=2)],
        "copies": texts + made_up(3, 200, seed=2) * 30,
        "a few sentences": [" ".join(rng.sample(sentences, 3)) for _ in range(300)],
        "reports": [report.format(t, 1, 2, *rng.sample(months, 2)) for t in made_up(300, 2)],
        "a few documents": [text + FOOTER for text in texts[:4]],
        "tokens": [(text + FOOTER).split() for text in texts],
        "only placeholders": ["[No abstract available]"] * 30,
    }


@pytest.mark.parametrize("kind", not_boilerplate())
def test_what_is_not_boilerplate_stays(tmp_path, kind):
    texts = not_boilerplate()[kind]
    corpus = source_of(texts).prepare(tmp_path / "a")
    assert corpus.digest == source_of(texts, keep_boilerplate=True).prepare(tmp_path / "b").digest
    assert not corpus.boilerplate_note
