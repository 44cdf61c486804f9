import random
import subprocess
import sys
import unicodedata
from concurrent.futures import ThreadPoolExecutor

import pytest
from texts import TEXTS

from sketchlda.errors import InputError
from sketchlda.text import korean, languages, lemmas, segmenting, words
from sketchlda.text.batch_tokenizer import BatchTokenizer
from sketchlda.text.tokenizer import Tokenizer, languages_of

PLAIN = {"ko": "rules", "th": "thaibreak"}
KEYWORDS = ["oil gas coal", "tom cruise film com tom", "war die cast", "presid elect campaign"]


def cut(text, main=(), segmenters=PLAIN):
    return segmenting.segment(text, main, segmenters).replace(",", " ").split()


def kept(text):
    tokenizer = Tokenizer.configured(False, None, texts=[text])
    return next(BatchTokenizer(tokenizer).lists([text]))


@pytest.mark.parametrize(
    ("code", "listed", "not_listed"),
    [
        ("de", "sein daß dass fuer", "recht mensch"),
        ("fr", "jusqu lorsqu etaient", "état etat force"),
        ("es", "dos tambien xq", "trabajo país pais"),
        ("pt", "vc pra voce", "saúde trabalho"),
        ("it", "dell perche", "lavoro faro"),
        ("id", "yg gak", "ibu masalah"),
        ("ms", "yang kerana", "bank ekonomi"),
        ("ru", "её ее которых", "война"),
        ("el", "είναι ειναι", "αριστερα"),
        ("ro", "și şi fără fara", "acord"),
        ("lt", "iš dėl", "ið"),
        ("tr", "için icin", "iş þey"),
        ("sr", "који koji између između", "град"),
        ("ar", "إلى الى وفي التى", "عدس قوة"),
        ("fa", "یک يك", "مردم"),
        ("he", "ולא שהוא", "שמן שפה שאלה"),
        ("en", "dont thats mr vs", "computer world well-known cell"),
    ],
)
def test_lists_hold_function_words_in_each_spelling(code, listed, not_listed):
    stop = set(languages.stop_words_of(code))
    assert set(listed.split()) <= stop and stop.isdisjoint(not_listed.split())


def test_the_lists_fit_the_vote_and_hold_no_phrases():
    lists = languages.stop_lists()
    assert len(lists) == 62 and sum(map(len, lists.values())) < 30_000
    for listed in lists.values():
        assert len(listed) > 50 and len(words.words_of_list(" ".join(listed))) == len(listed)


def test_a_rare_language_gets_its_list_as_a_main_one():
    lists = languages.stop_lists(("la", "am"))
    assert "enim" in lists["la"] and "zh" in lists and len({*lists, "am"}) == 62
    assert languages.codes_in("Serbian, km,klingon") == ("sr", "km")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("ذَهَبَ الوَلَدُ إِلَى المَدْرَسَةِ وفي يده كتاب", "ذهب الولد المدرسة يده كتاب"),
        ("ΑΥΤΟ ΕΙΝΑΙ ΤΟ ΣΧΟΛΕΙΟ και αυτή είναι η πόλη", "σχολειο πόλη"),
        ("Das soll sein Haus sein, aber es ist nicht unseres.", "haus"),
        ("นักเรียนและครูไปโรงเรียนสำหรับกีฬาครับ", "นักเรียน ครู โรงเรียน กีฬา"),
    ],
)
def test_only_content_words_are_kept(text, expected):
    assert kept(text) == expected.split()


@pytest.mark.parametrize("code", TEXTS)
def test_the_main_language_is_found(code):
    assert languages_of(TEXTS[code]) == (code,)


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (KEYWORDS * 30, ()),
        (["", "123", "?"], ()),
        (["vc viu isso", "não gostei muito", "pra mim tá bom", "o jogo foi ruim"] * 5, ("pt",)),
        (["правительство выборы экономика нефть", "образование школа учитель"] * 9, ("ru",)),
        (["東京大学", "経済政策", "新しい鉄道を作る"] * 5, ("ja",)),
        (TEXTS["de"] * 4 + TEXTS["fr"] * 2 + TEXTS["ko"] * 2, ("de", "fr", "ko")),
        (TEXTS["en"] * 30 + TEXTS["fr"], ("en",)),
    ],
)
def test_short_texts_keywords_and_mixtures(texts, expected):
    assert languages_of(texts) == expected


def test_english_needs_no_classifier():
    program = (
        "import sys; from sketchlda.text.languages import main_languages as main;"
        f"print(main({[text.lower() for text in TEXTS['en'] + KEYWORDS]!r} * 9),"
        "'py3langid' in sys.modules)"
    )
    output = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert output == "('en',) False\n"


def test_japanese_or_chinese_by_the_document_and_then_by_the_corpus():
    assert cut("図書館、鉄道を作りました", ("zh",)) == ["図書館", "、", "鉄道", "作る"]
    assert "的" in cut("我们的学生每天在图书馆学习历史の经济", ("zh", "ja"))
    assert cut("東京大学", ("ja",)) == segmenting.with_spaces("東京大学", True).split()
    assert cut("ｺﾝﾋﾟｭｰﾀｰを使う") == ["コンピューター", "使う"]
    assert cut("北京_大学") == ["北京_大学"]


def test_other_text_is_left_as_it_is():
    text = "“Café” ½ привет 😀"
    assert segmenting.segment(text, ("ja", "ko"), {}) is text


def test_thai_as_it_is_typed():
    assert cut("น้\u0e4d\u0e32มันแพงมากกกกๆ") == ["น้ำมัน", "แพง", "มาก", "ๆ"]


@pytest.mark.parametrize(
    ("code", "expected"),
    [("lo", "ປະເທດ ແລະ ໂຮງຮຽນ"), ("km", "ប្រទេស និង មនុស្ស"), ("my", "ကျောင်း နှင့် စာအုပ်")],
)
def test_icu_cuts_lao_khmer_and_burmese(code, expected):
    pytest.importorskip("icu4py")
    text = expected.replace(" ", "")
    assert cut(text, (code,), segmenting.available_segmenters()) == expected.split()
    assert cut(text, (code,)) == [text] and "sketchlda[icu]" in segmenting.advice([code], PLAIN)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("정부는 정부의 정부를 정부가 정부에서 정부로부터 정부입니다", "정부 " * 7),
        ("학생은 학생이 학생들을 학생과 학생으로 학생들에게는", "학생 " * 6),
        ("서울로 영화가 국회의 마을에 고양이를 회의에서", "서울 영화 국회 마을 고양이 회의"),
        ("발표했다 발표하는 발표된 발표합니다 경제적인", "발표 발표 발표 발표 경제"),
        ("먹었다 살펴보았다 있는 좋네요 갑니다", ""),
        ("BTS가 AI에서는", "BTS AI"),
        (unicodedata.normalize("NFD", "학교에서 ㅋㅋㅋ"), "학교"),
    ],
)
def test_korean_rules(text, expected):
    assert cut(text) == expected.split()


def test_korean_nouns_that_end_like_a_particle_stay():
    nouns = (
        "국가 전문가 회의 민주주의 어린이 고속도로 만족도 결과 마을 캐나다 북한 냉장고 아이 필요"
    )
    assert cut(nouns) == nouns.split()


def test_kiwi_keeps_content_words():
    pytest.importorskip("kiwipiepy")
    assert cut("학생들이 학교에서 사과를 먹었다", (), {"ko": "kiwi"}) == [
        "학생",
        "학교",
        "사과",
        "먹다",
    ]
    assert segmenting.available_segmenters()["ko"] == "kiwi"
    assert segmenting.available_segmenters(["en"])["ko"] == "rules"


@pytest.mark.parametrize(
    ("module", "text", "extra"),
    [("kiwipiepy", "학교", "korean"), ("icu4py.breakers", "ປະເທດ", "icu")],
)
def test_a_stored_segmenter_is_missed_only_on_its_own_text(monkeypatch, module, text, extra):
    monkeypatch.setitem(sys.modules, module, None)
    monkeypatch.setattr(korean, "_kiwi", korean._kiwi.__wrapped__)
    stored = {"ko": "kiwi", "lo": "icu"}
    assert cut("café 政府", (), stored) == ["café", "政府"]
    with pytest.raises(InputError, match=rf"sketchlda\[{extra}\]"):
        cut(text, (), stored)


def test_advice_only_where_there_is_better():
    assert "sketchlda[korean]" in segmenting.advice(["en", "ko"], PLAIN)
    assert segmenting.advice(["th", "en"], PLAIN) is None
    assert segmenting.advice(["ko"], {"ko": "kiwi"}) is None


def test_any_mixture_of_scripts_is_cut_alike_in_threads():
    rng, letters = random.Random(1), "".join(TEXTS["ko"] + TEXTS["th"] + TEXTS["ja"]) + "_a1\ud800"
    texts = ["".join(rng.choices(letters, k=40)) for _ in range(200)]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(cut, texts)) == list(map(cut, texts))


@pytest.mark.parametrize(
    ("code", "forms", "expected"),
    [
        ("en", "studies mice running", "study mouse run"),
        ("en", "us aids media p53s c++ north_koreans", "us aids media p53s c++ north_koreans"),
        ("de", "häuser schule schulen arbeit guten ging", "haus schule schule arbeit gut gehen"),
        ("no", "bilene", "bil"),
        ("hr", "gradovima", "grad"),
        ("th", "โรงเรียน", "โรงเรียน"),
    ],
)
def test_lemmas(code, forms, expected):
    pytest.importorskip("simplemma")
    assert lemmas.lemmatise(forms.split(), code) == expected.split()


def test_the_languages_without_lemmas_are_told(monkeypatch):
    pytest.importorskip("simplemma")
    assert lemmas.languages_without_lemmas(["en", "no", "vi", "ja"]) == ("vi",)
    monkeypatch.setattr(lemmas, "_known_codes", lemmas._known_codes.__wrapped__)
    monkeypatch.setitem(sys.modules, "simplemma.strategies.dictionaries.dictionary_factory", None)
    with pytest.raises(InputError, match=r"sketchlda\[lemmas\]"):
        lemmas.languages_without_lemmas([])
