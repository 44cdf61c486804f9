"""The formats of other topic-model programs, and MediaWiki dumps."""

import bz2
from collections import Counter
from html import escape

import numpy as np
import pytest
import scipy.io
from reading import read
from scipy import sparse

from sketchlda.errors import InputError
from sketchlda.readers.inputs import DocumentReader
from sketchlda.settings import ReadOptions

WORDS = "oil\nnew york\nA\n"
BAGS = [{"oil": 2, "A": 1}, {}, {"new york": 3}, {}]
FILES = {
    "docword.x.txt": "4\n3\n3\n1 1 2\n1 3 1\n3 2 3\n",
    "unsorted": "4\n3\n3\n\n3 2 3\n1 1 2\n1\t3  1 \n",
    "c.mm": "%%MatrixMarket matrix coordinate real general\n%\n4 3 3   \n1 1 2.0\n1 3 1\n3 2 3e0\n",
    "turned": "%%MatrixMarket matrix coordinate integer general\n3 4 3\n1 1 2\n2 3 3\n3 1 1\n",
    "ldac.dat": "2 0:2 2:1\n0\n1 1:3\n0\n",
    "vw.dat": "| 0:2 2\n|\n1 |space 1:2 |other 1:1\n| \n",
}


def bags_of(path, content=None, **options):
    return [Counter(tokens) for _, tokens in read(path, content, **options)]


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize(
    ("listed", "words"),
    [
        ("vocab.txt", WORDS),
        ("vocab.csv", f"word\n{WORDS}"),
        ("words.csv", ",0\n0,oil\n1,new york\n2,A\n"),
        ("vocab.json", '{"A": 2, "oil": 0, "new york": 1}'),
        ("dictionary.txt", "4\n2\tA\t1\n0\toil\t1\n1\tnew york\t1\n"),
    ],
)
def test_a_bag_of_words_finds_its_vocabulary(tmp_path, name, listed, words):
    (tmp_path / listed).write_text(words, encoding="utf-8-sig", newline="\r\n")
    assert bags_of(tmp_path / name, FILES[name]) == BAGS
    assert bags_of(tmp_path) == BAGS
    both = DocumentReader([tmp_path / listed, tmp_path / name], ReadOptions())
    assert [Counter(tokens) for _, tokens in both] == BAGS


def test_what_scipy_writes_with_no_vocabulary(tmp_path):
    scipy.io.mmwrite(tmp_path / "a.mtx", sparse.csc_array([[0, 2, 0], [1, 1, 0]]))
    assert bags_of(tmp_path / "a.mtx") == [{"2": 2}, {"1": 1, "2": 1}]


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
@pytest.mark.parametrize("dtype", [np.uint32, np.uint64, np.int8, np.float32])
def test_matrix_market_of_any_number_type(tmp_path, form, dtype):
    scipy.io.mmwrite(tmp_path / "a.mtx", form(np.array([[0, 2, 0], [1, 1, 0]], dtype)))
    assert bags_of(tmp_path / "a.mtx") == [{"2": 2}, {"1": 1, "2": 1}]


@pytest.mark.parametrize("name", ["stop_words.txt", "stopwords.txt", "seed-words.txt"])
def test_another_list_of_words_is_no_vocabulary(tmp_path, name):
    (tmp_path / name).write_text("the\nand\n")
    (tmp_path / "bag_of_words.ldac").write_text("2 0:1 1:2\n")
    assert bags_of(tmp_path) == [{"0": 1, "1": 2}]
    (tmp_path / "vocab.txt").write_text(WORDS)
    assert bags_of(tmp_path) == [{"oil": 1, "new york": 2}]


@pytest.mark.parametrize("end", ["", " |@author smith", " |@author smith |@default_class"])
def test_bigartm_has_its_words_before_the_bar(tmp_path, end):
    content = f"a oil:2 gas:1{end}\n7 tax:1 debt:1{end}\n"
    assert read(tmp_path / "vw.txt", content) == [
        ("a", ["oil", "oil", "gas"]), ("7", ["tax", "debt"])
    ]  # fmt: skip


def test_the_vocabulary_goes_by_name_or_is_asked_for(tmp_path):
    for name in ("x", "y"):
        (tmp_path / f"vocab.{name}.txt").write_text(WORDS if name == "x" else "a\nb\nc\n")
    assert bags_of(tmp_path / "docword.x.txt", FILES["docword.x.txt"]) == BAGS
    with pytest.raises(InputError, match=r"could each be.*--vocabulary"):
        read(tmp_path / "ldac.dat", FILES["ldac.dat"])
    assert bags_of(tmp_path / "ldac.dat", vocabulary=tmp_path / "vocab.x.txt") == BAGS


def test_vowpal_wabbit_tags_are_ids(tmp_path):
    content = "1 first|a oil:2 gas\n0 2 'second | tax:1\n1 | debt:1\n"
    assert read(tmp_path / "a", content) == [
        ("first", ["oil", "oil", "gas"]), ("second", ["tax"]), ("3", ["debt"])
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("4\n3\n3\n1 1 2\n1 3 1\n", "promises 3 entries, but it has 2"),
        ("4\n3\n2\n1 1 2\n5 3 1\n", "line 5: expected a row from 1 to 4"),
        ("4\n3\n2\n1 1 2\n1 3 0.5\n", "line 5.*not weights"),
        ("2000000000\n3\n1\n1 1 2\n", "empty documents"),
        ("%%MatrixMarket matrix array complex general\n1 1\n1 1\n", "coordinate form"),
        ("%%MatrixMarket matrix array real general\n2 1\n1\n", "promises 2 entries"),
        ("1 0:2\n3 0:1 1:1\n", "line 2: expected a number"),
        ("1 0:2\n1 7:1\n", "word 7 is not in .*vocab.txt"),
        ("1 0:999999999999\n", "over 16,000,000 tokens"),
        ("| 0:0.5\n", "line 1: '0.5' is not a count"),
    ],
)
def test_bad_bags_say_why(tmp_path, content, message):
    (tmp_path / "vocab.txt").write_text(WORDS)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "a", content)


@pytest.mark.parametrize("gap", ["\t", " "])
def test_mallet_lines_lose_their_id_and_label(tmp_path, gap):
    texts = {f"doc-{n}": f"{'some ' * n}words of the text\n" for n in range(30)}
    content = "".join(f"{name}{gap}news{gap}{text}" for name, text in texts.items())
    assert dict(read(tmp_path / "a.txt", content)) == texts


def page(number, markup, namespace=0, more=""):
    revisions = "".join(
        f"<revision><id>9</id><text>{escape(t)}</text></revision>" for t in ("old", markup)
    )
    head = f"<title>T{number}</title><ns>{namespace}</ns><id>{number}</id>"
    return f"<page>{head}{more}{revisions}</page>\n"


def test_a_mediawiki_dump(tmp_path):
    markup = (
        "{{Box|size=big}}'''Oil''' is a [[Fossil fuel|fuel]]<ref>Book</ref> in [[ship]]s &amp; "
        "[http://a.example cars]<!-- hidden -->\n== Use ==\n[[Datei:x.png|thumb|Pump]]"
        '[[Category:Fuels]][[fr:Huile]]\n{| class="wide"\n| style="red" | cell\n|}'
    )
    names = '<siteinfo><namespaces><namespace key="6">Datei</namespace></namespaces></siteinfo>'
    pages = page(1, markup) + page(2, "talk", 1) + page(3, "x", more='<redirect title="T1"/>')
    dump = (
        f'<mediawiki xmlns="http://www.mediawiki.org/xml/export-0.10/">{names}{pages}</mediawiki>'
    )
    [(name, text)] = read(tmp_path / "wiki.xml-p1p3.bz2", bz2.compress(dump.encode()))
    assert (name, " ".join(text.split())) == ("1", "T1 Oil is a fuel in ships & cars Use cell")
    declared = f'<?xml version="1.0" encoding="GBK"?><mediawiki>{page(1, "铁路")}</mediawiki>'
    assert read(tmp_path / "a.xml", declared.encode("gbk")) == [("1", "T1\n铁路")]
    broken = {
        dump[:-20]: "cut off",
        "<mediawiki>" + "<a>" * 999: "nested over 200",
        '<?xml version="1.0"?><!DOCTYPE m [<!ENTITY a "b">]><mediawiki/>': "entities",
    }
    for content, message in broken.items():
        with pytest.raises(InputError, match=message):
            read(tmp_path / "a.xml", content)


@pytest.mark.parametrize("given", ["news.ldac", "."])
def test_lists_under_the_bags_own_name(tmp_path, given):
    (tmp_path / "news.ldac").write_text(FILES["ldac.dat"])
    (tmp_path / "news.tokens").write_text(WORDS)
    (tmp_path / "news.labels").write_text("trade\ntrade\ncity\ntrade\n")
    (tmp_path / "news.titles").write_text("Oil is up\nA dull day\nIn the city\nNo news\n")
    assert [Counter(tokens) for _, tokens in read(tmp_path / given)] == BAGS
