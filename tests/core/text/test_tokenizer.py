import json
import unicodedata

import pytest
from texts import TEXTS

from sketchlda.errors import InputError
from sketchlda.text.batch_tokenizer import BatchTokenizer
from sketchlda.text.tokenizer import Tokenizer


def configured(*arguments, **options):
    """The tokeniser as a function from a text to its words, after it is stored and loaded."""
    tokenizer = Tokenizer.configured(*arguments, **options)
    stored = Tokenizer.from_description(json.loads(json.dumps(tokenizer.describe())))
    assert stored == tokenizer

    def words(text):
        return BatchTokenizer(stored)([text]).lists()[0]

    words.languages = tokenizer.languages
    return words


ENGLISH = configured(False, None)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("The Oil-price doesn't rise 10% in 2020.", "oil price rise"),
        ("The nation\u2019s \u201cÉCOLE\u201d\u2014naïve", "nation école naïve"),
        (unicodedata.normalize("NFD", "Café Zürich"), "café zürich"),
        ("Привет, ЛЕС!", "привет лес"),
        ("हिन्दी भाषा।", "हिन्दी भाषा"),
        ("\ufb01nance hy\u00adphen non\u00a0breaking", "finance hyphen non breaking"),
        ("น้ำ", "น้ำ"),
        ("lone\ud800surrogate", "lone surrogate"),
        # Acronyms, and names with digits or signs.
        ("The US told us that the EU, the U.K. and the WHO want AI", "us told eu uk who want ai"),
        ("Who says it is IT, or IS it?", "it"),
        ("THEY TOLD US IT IS IN THE BAG\nUS troops", "told bag us troops"),
        ("the u.s. and the eu, e.g. in ai", "us eu ai"),
        ("5G, p53, BRCA1, CO2, H1N1, Covid-19, IL-6, 3D", "5g p53 brca1 co2 h1n1 covid-19 il-6 3d"),
        ("C++, (C#), C++11, R&D at AT&T; i++", "c++ c# c++ r&d at&t"),
        ("3rd 1990s 10km 5PM $5M 1,000 3.14 2020-01-02 a1b2c3d4 20years", "years"),
        (
            "north_korea kinh_tế _emphasis_ __init__ covid_19",
            "north_korea kinh_tế emphasis init covid_19",
        ),
        ("RT @some_one: .@other #ClimateChange #covid19 #COP26!", "climatechange covid19 cop26"),
        # Markup.
        ("In article <1@example.org> ann@example.org\n(Ann Lee) writes: oil", "oil"),
        ("coal\nOn Monday, Ann <ann@example.org> wrote:\n> oil", "coal oil"),
        ("ask ann@example.org\nKeynes wrote:\noil", "ask keynes wrote oil"),
        ("logo\n" + ("M" + "AX>'B8F#G9V!" * 5 + "\n") * 2 + "thanks", "logo thanks"),
        (
            "MAJOR OIL FIRMS AND GAS FIRMS AND THE COAL FIRMS RAISE PRICES",
            "major oil firms gas firms coal firms raise prices",
        ),
        ("USER USER oil URL costs US$ 5 <user> <url>", "oil costs"),
        ("the URL of a user, see URL", "url user"),
        ("news https://t.co/Ab3 (http://example.org/wiki/Oil_(film)) today", "news today"),
        ("news.https://example.org/oil www.example.org/a?b=gas bit.ly/xyz example.com", "news"),
        (
            "Amazon.com sells; write to first.last+tag@mail.example.org soon",
            "amazon sells write soon",
        ),
        ("见https://example.org/a经济", "见 经济"),
        (
            '<div class="post"><p>Z&uuml;rich&nbsp;CO<sub>2</sub></p>lake<br/>town',
            "zürich co2 lake town",
        ),
        ("<style>p {color: red}</style>oil<!-- note --><script>var gas</script>", "oil"),
        ("&lt;span&gt;oil&lt;/span&gt; &amp;amp; &amp;quot;gas&#8217;", "oil gas"),
        (
            "<Standard Oil> buys <vector>; cost < price and price > cost",
            "standard oil buys vector cost price price cost",
        ),
        ("\x1b[1;31merror\x1b[0m \\u001b[32mpassed\\u001b[0m", "error passed"),
        (
            "govern-\nment, poli-\r\n  tics, informa- tion, soft\u00ad\nware",
            "government politics information software",
        ),
        ("long-\nterm Anglo-\nSaxon pre- and post-war", "long term anglo saxon pre post war"),
        ("sea-\nlevel, tax-\nfree or tax-free", "sea level tax free tax free"),
        # Scripts with rules of their own.
        ("м\u2019ясо м'ясо м\u02bcясо", "м'ясо м'ясо м'ясо"),
        ("فِي المَدْرَسَةِ مِنْ الكتـــاب", "المدرسة الكتاب"),
        ("שֶׁל סֵפֶר עַל צה״ל", 'ספר צה"ל'),
        (
            "Ankara'nın SAĞLIK ve IŞIK için bir COVID-19 ile İzmir\u2019de TÜRKIYE ISTANBUL",
            "ankara sağlık ışık covid-19 izmir türkiye istanbul",
        ),
    ],
)
def test_words(text, words):
    assert ENGLISH(text) == words.split()


def test_each_document_loses_the_stop_words_of_its_own_language():
    words = configured(False, None, texts=TEXTS["de"] + TEXTS["en"])
    assert words("Men die in the war of the north") == ["men", "die", "war", "north"]
    assert words("Die Sonne war hinter dem See") == ["sonne", "see"]
    assert words("Het schip is niet in de haven, maar op zee") == ["schip", "haven", "zee"]
    assert words("Das Lied ist nicht von ihr: I would have been there") == ["lied"]
    assert ENGLISH("die casting der Waals") == ["die", "casting", "der", "waals"]


def test_one_stop_word_shows_a_language_in_another_script():
    assert ENGLISH("это книга") == ["книга"] and ENGLISH("The book is called это книга") == [
        "book",
        "called",
        "книга",
    ]


def test_words_to_drop_go_however_they_are_written():
    assert configured(False, "en", drop_words=["US", "Covid-19"])("US oil, COVID-19, IT") == [
        "oil",
        "it",
    ]


def test_the_first_releases_rules_stay_as_they_were():
    stored = {"verbatim": False, "stopwords": ["the"], "ngrams": 1, "languages": ["en"]}
    tokenizer = Tokenizer.from_description(stored)
    text = "The EU's AI &amp; BRCA1 at http://foo.org X11R5_beta, مِنْ 日本"
    expected = ["amp", "brca", "http", "foo", "org", "beta", "مِنْ", "日本"]
    assert BatchTokenizer(tokenizer)([text]).lists() == [expected]
    assert json.loads(json.dumps(tokenizer.describe())) == stored


@pytest.mark.parametrize(
    "unit",
    ["<a ", "<a b=", '<a b="', "<!--", "a.", "a@", "a-\n", "&amp;", "://(", "é_", "aI", "1-"],
)
def test_no_pattern_takes_the_square_of_a_texts_length(unit):
    """One that did would not end within the test run."""
    assert len(ENGLISH(unit * 100_000 + " oil")) <= 100_001


def test_verbatim_tokens_are_untouched():
    assert configured(True, None)("The a 1 É,\tx_y\n") == ["The", "a", "1", "É,", "x_y"]


def test_stop_words_by_language_file_or_none(tmp_path):
    (tmp_path / "stop").write_text("# comment\nHaus\n", encoding="utf-8-sig")
    choices = {"german": ["the", "haus", "comment"], "none": ["the", "und", "haus", "comment"],
               str(tmp_path / "stop"): ["the", "und", "comment"]}  # fmt: skip
    for choice, words in choices.items():
        assert configured(False, choice)("the und Haus comment") == words
    with pytest.raises(InputError, match="neither a file nor"):
        configured(False, "klingon")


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
    tokenizer = configured(False, None, texts=TEXTS[language])
    words = tokenizer(" ".join(TEXTS[language]))
    assert tokenizer.languages == (language,)
    assert set(kept.split()) <= set(words) and set(dropped.split()).isdisjoint(words)
    assert tokenizer(unicodedata.normalize("NFD", " ".join(TEXTS[language]))) == words


def test_two_languages_lose_both_their_stop_words_and_keywords_have_none():
    tokenizer = configured(False, None, texts=TEXTS["de"] * 2 + TEXTS["en"])
    assert tokenizer.languages == ("de", "en") and tokenizer("the und das Haus") == ["haus"]
    assert configured(False, None, texts=["oil gas coal", "tax debt", ""]).languages == ()


@pytest.mark.parametrize(
    ("language", "text"), [("ru", "россия война"), ("es", "trabajo estado"), ("vi", "chính công")]
)
def test_words_with_a_subject_are_no_stop_words(language, text):
    assert configured(False, language)(text) == text.split()


def test_japanese_with_latin_names_is_japanese():
    texts = ["iPhoneのバッテリーがすぐ切れるので困っています"] * 9
    assert configured(False, None, texts=texts).languages == ("ja",)
