import unicodedata

import pytest
from texts import TEXTS

from sketchlda.errors import InputError
from sketchlda.text.tokenizer import Tokenizer

ENGLISH = Tokenizer.configured(False, None)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("The Oil-price doesn't rise 10% in X11R5_beta.", ["oil", "price", "rise", "beta"]),
        ("The nation\u2019s \u201cÉCOLE\u201d\u2014naïve", ["nation", "école", "naïve"]),
        (unicodedata.normalize("NFD", "Café Zürich"), ["café", "zürich"]),
        ("Привет, МИР!", ["привет", "мир"]),
        ("हिन्दी भाषा।", ["हिन्दी", "भाषा"]),
        ("\ufb01nance hy\u00adphen non\u00a0breaking", ["finance", "hyphen", "non", "breaking"]),
        ("lone\ud800surrogate", ["lone", "surrogate"]),
    ],
)
def test_words(text, words):
    assert ENGLISH(text) == words


def test_verbatim_tokens_are_untouched():
    assert Tokenizer.configured(True, None)("The a 1 É,\tx_y\n") == ["The", "a", "1", "É,", "x_y"]


def test_stop_words_by_language_file_or_none(tmp_path):
    (tmp_path / "stop").write_text("# comment\nHaus\n", encoding="utf-8-sig")
    choices = {"german": ["the", "haus", "comment"], "none": ["the", "und", "haus", "comment"],
               str(tmp_path / "stop"): ["the", "und", "comment"]}  # fmt: skip
    for choice, words in choices.items():
        assert Tokenizer.configured(False, choice)("the und Haus comment") == words
    with pytest.raises(InputError, match="neither a file nor"):
        Tokenizer.configured(False, "klingon")


@pytest.mark.parametrize(
    ("language", "kept", "dropped"),
    [
        ("en", "farmers café", "the their"),
        ("fr", "élèves école sœur", "les avec"),
        ("de", "schüler straße", "die weil"),
        ("ru", "правительство лес тёплая", "потому что"),
        ("pl", "książki drogę", "się ponieważ"),
        ("hi", "किसान किताबें विद्यालय", "में और"),
        ("zh", "政府 铁路 图书馆 经济 猫", "的 我们 但是"),
        ("ja", "政府 東京 図書館 コンピューター 作る 猫", "は の まし する 私"),
    ],
)
def test_the_language_is_found_and_gives_sensible_words(language, kept, dropped):
    tokenizer = Tokenizer.configured(False, None, texts=TEXTS[language])
    words = tokenizer(" ".join(TEXTS[language]))
    assert tokenizer.languages == (language,)
    assert set(kept.split()) <= set(words) and set(dropped.split()).isdisjoint(words)
    assert tokenizer(unicodedata.normalize("NFD", " ".join(TEXTS[language]))) == words


def test_two_languages_lose_both_their_stop_words_and_keywords_have_none():
    tokenizer = Tokenizer.configured(False, None, texts=TEXTS["de"] * 2 + TEXTS["en"])
    assert tokenizer.languages == ("de", "en") and tokenizer("the und Haus") == ["haus"]
    assert Tokenizer.configured(False, None, texts=["oil gas coal", "tax debt", ""]).languages == ()


@pytest.mark.parametrize(
    ("language", "text"), [("ru", "россия война"), ("es", "trabajo estado"), ("vi", "chính công")]
)
def test_words_with_a_subject_are_no_stop_words(language, text):
    assert Tokenizer.configured(False, language)(text) == text.split()


def test_japanese_with_latin_names_is_japanese():
    texts = ["iPhoneのバッテリーがすぐ切れるので困っています"] * 9
    assert Tokenizer.configured(False, None, texts=texts).languages == ("ja",)
