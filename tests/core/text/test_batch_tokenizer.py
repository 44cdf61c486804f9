import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from sketchlda.sketch.hashing import word_keys
from sketchlda.storage import arrayfile
from sketchlda.text.batch_tokenizer import BatchTokenizer
from sketchlda.text.spans import number
from sketchlda.text.tokenizer import Tokenizer

pytestmark = pytest.mark.kernels
TRICKY = [
    "the",
    "Oil",
    "ab",
    " ",
    " ",
    "\n",
    "\x1c",
    "_",
    "-",
    "7",
    "é",
    "e\u0301",
    "\u0301",
    "ΟΣ",
    "İ",
]
TRICKY += [
    "\u00a0",
    "\u2028",
    "\u0085",
    "\u00ad",
    "\ufb01",
    "\u2019",
    "\u2121",
    "日本",
    "猫",
    "のカ",
    "\ud800",
    "\0",
]
texts = st.lists(st.sampled_from(TRICKY) | st.text(max_size=3), max_size=20).map("".join)


@pytest.mark.parametrize("ngrams", [1, 3])
@pytest.mark.parametrize("verbatim", [False, True])
@settings(max_examples=300)
@given(batch=st.lists(texts | st.lists(texts, max_size=3), min_size=1, max_size=5))
@example(batch=[""])
def test_a_batch_gives_what_the_tokenizer_gives_text_by_text(verbatim, ngrams, batch):
    tokenizer = Tokenizer(verbatim, frozenset(["the", "éé"]), ngrams)
    terms = BatchTokenizer(tokenizer)(batch)
    words = arrayfile.unpack_strings(terms.spans.joined(arrayfile.STRING_END))
    found = [[words[t] for t in tokens] for tokens in np.split(terms.tokens, terms.ends[:-1])]
    assert found == list(map(tokenizer, batch))
    assert word_keys(words).tolist() == terms.keys.tolist() == sorted(set(terms.keys.tolist()))


def test_numbering_matches_a_dictionary_while_the_table_grows():
    keys = word_keys(map(str, np.random.default_rng(0).integers(400_000, size=600_000)))
    plain = {}
    expected = [plain.setdefault(key, len(plain)) for key in keys.tolist()]
    numbers, firsts = number(keys)
    assert numbers.tolist() == expected and keys[firsts].tolist() == list(plain)
