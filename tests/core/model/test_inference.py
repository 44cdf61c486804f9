"""LDA's inference kernels, and the CSV that their answers are written as."""

import csv
import io

import numpy as np
import pytest
import twins

from sketchlda.client.output.mixtures import csv_lines
from sketchlda.families.base import WordRows
from sketchlda.families.cvb import Bags, infer_mixtures, log_likelihood
from sketchlda.system.escaping import csv_cell

pytestmark = pytest.mark.kernels
WORDS, LENGTHS = 600, [0, 300, 1, 2, 9, 0, 17, 40, 2000, 5]


def made_up(topics, beta=0.01):
    """Sparse rows, the same as a dense P(word | topic), and documents of a few topics each."""
    random = np.random.default_rng(topics)
    counts = random.poisson(500 * random.dirichlet(np.full(WORDS, 0.02), topics)).T
    betas = (beta * random.uniform(1, 2, WORDS)).astype(np.float32)
    scales = (1 / (counts.sum(axis=0) + betas.sum())).astype(np.float32)
    words, columns = counts.nonzero()
    edges = np.searchsorted(words, np.arange(WORDS + 1))
    entries = columns.astype(np.uint16), counts[words, columns].astype(np.float32)
    dense = (counts + betas[:, None]) * scales
    chances = (dense[:, random.integers(topics, size=3)].sum(axis=1) for _ in LENGTHS)
    documents = [
        random.choice(WORDS, n, p=p / p.sum()) for n, p in zip(LENGTHS, chances, strict=True)
    ]
    return WordRows(edges[:-1], edges[1:], *entries, betas, scales), dense, documents


def bags_of(documents):
    return Bags.of(np.concatenate(documents), np.cumsum(list(map(len, documents))))


@pytest.mark.parametrize("topics", [1, 7, 16, 100, 250, 1000])
def test_mixtures_match_the_twin_and_are_near_those_of_plain_cvb(topics):
    (rows, dense, documents), alpha = made_up(topics), np.linspace(3, 0.2, topics) / topics
    for document, found in zip(
        documents, infer_mixtures(bags_of(documents), rows, alpha), strict=True
    ):
        words, repeats = np.unique(document, return_counts=True)
        twin = twins.infer_mixture_in_blocks(dense[words], repeats, alpha)
        assert found == pytest.approx(twin, abs=1e-4)
        assert found == pytest.approx(twins.infer_mixture(dense[words], repeats, alpha), abs=0.02)


@pytest.mark.parametrize("topics", [7, 1000])
@pytest.mark.parametrize("prior", [1e-6, 0.05, 1e4])
def test_a_document_gets_the_same_bits_in_any_company(topics, prior):
    (rows, _, documents), alpha = made_up(topics, prior), np.full(topics, prior)
    together = infer_mixtures(bags_of(documents), rows, alpha)
    alone = [infer_mixtures(bags_of([own[::-1]]), rows, alpha)[0] for own in documents]
    assert np.array_equal(together, alone)
    assert (together > 0).all() and together.sum(axis=1) == pytest.approx(1, rel=1e-12)


def test_the_log_likelihood_is_that_of_the_dense_table():
    rows, dense, documents = made_up(20)
    mixtures = np.random.default_rng(0).dirichlet(np.ones(20), len(documents))
    expected = sum(np.log(dense[d] @ m).sum() for d, m in zip(documents, mixtures, strict=True))
    assert log_likelihood(bags_of(documents), rows, mixtures) == pytest.approx(expected)


def test_lines_are_those_of_pythons_csv_and_format():
    random, tens = np.random.default_rng(0), np.array([float(f"1e-{n}") for n in range(324)])
    halves, near = 0.5 ** np.arange(1075), [np.nextafter(tens, 0), tens * 0.999999996]
    spread = [random.random(3000), 10 ** random.uniform(-12, 0, 3000), [0, 0.5, 0.0001234]]
    shares = np.concatenate([tens, halves, *near, tens * 0.99999999, *spread])
    shares = np.resize(shares, (7, len(shares) // 7 + 1))
    for names in (list("abcdefg"), ["", "a,b", 'say "x"', "=1+1", "-5", "é\n", " a"]):
        csv.writer(expected := io.StringIO(), lineterminator="\n").writerows(
            [csv_cell(name), *(f"{share:.8g}" for share in row)]
            for name, row in zip(names, shares, strict=True)
        )
        assert csv_lines(names, shares).split(",") == expected.getvalue().split(",")
    assert csv_lines([], np.zeros((0, 3))) == ""
