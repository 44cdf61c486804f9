"""Tables of counts, and the single-cell formats."""

import csv
import gzip
import io
import random
from collections import Counter
from contextlib import suppress
from itertools import islice, product
from string import ascii_lowercase

import numpy as np
import pytest
import scipy.io
from reading import read
from scipy import sparse

from sketchlda.errors import InputError


def corpus(words=12, documents=9):
    names = ["id", "text", *map("".join, islice(product(ascii_lowercase, repeat=6), words - 2))]
    counts = np.random.default_rng(1).poisson(0.6, (documents, words))
    return names, counts, [{w: n for w, n in zip(names, row, strict=True) if n} for row in counts]


def table(rows, **dialect):
    csv.writer(text := io.StringIO(), **dialect).writerows(rows)
    return text.getvalue()


def bags(path, content=None, **options):
    return {name: Counter(tokens) for name, tokens in read(path, content, **options)}


def named(expected, pattern="text{}"):
    return {pattern.format(n): bag for n, bag in enumerate(expected, 1)}


@pytest.mark.parametrize("size", [12, 400])
@pytest.mark.parametrize("corner", [[""], ["doc_id"], ["document"], []])
@pytest.mark.parametrize("delimiter", ",;\t ")
def test_a_column_a_word(tmp_path, size, corner, delimiter):
    words, counts, expected = corpus(size)
    rows = [corner + words, *([f"text{n}", *row] for n, row in enumerate(counts.tolist(), 1))]
    content = table(rows, delimiter=delimiter, quoting=csv.QUOTE_NONNUMERIC)
    assert bags(tmp_path / "a.txt", content) == named(expected)


def test_a_header_too_long_to_see_past(tmp_path):
    words, counts, expected = corpus(20_000, 3)
    assert bags(tmp_path / "a.csv", table([words, *counts * 1.0])) == named(expected, "{}")


def test_columns_about_the_documents_are_no_words(tmp_path):
    words, counts, expected = corpus(40)
    rows = [[n, f"text{n + 1}", 2000 + n % 2, *row, n % 2] for n, row in enumerate(counts)]
    content = "Counts\n\n" + table([["", "name", "year", *words, "Label"], *rows])
    assert bags(tmp_path / "a.csv", content) == named(expected)
    assert list(bags(tmp_path / "a.csv", id_column="1")) == list(map(str, range(9)))


@pytest.mark.parametrize(("corner", "pattern"), [("", "{}"), ("", "{}.txt"), ("term", "Book {}")])
def test_a_row_a_word(tmp_path, corner, pattern):
    words, counts, expected = corpus()
    expected = named(expected, pattern)
    rows = [[corner, *expected], *([w, *row] for w, row in zip(words, counts.T, strict=True))]
    assert bags(tmp_path / "a.csv", table(rows)) == expected


def test_the_tidy_form(tmp_path):
    expected = named(corpus()[2])
    rows = sorted((w, name, n) for name, bag in expected.items() for w, n in bag.items())
    assert bags(tmp_path / "a.csv", table([["word", "book", "n"], *rows])) == expected
    wider = [["term", "doc_id", "count", "year", ""], *([*row, 2020, ""] for row in rows)]
    assert bags(tmp_path / "a.csv", table(wider)) == expected


def test_a_row_of_totals_is_no_document(tmp_path):
    words, counts, expected = corpus()
    rows = [[f"text{n}", *row] for n, row in enumerate(counts, 1)]
    content = table([["", *words], *rows, ["Total", *counts.sum(axis=0)]])
    assert bags(tmp_path / "a.csv", content) == named(expected)


def test_weights_and_broken_rows_are_refused(tmp_path):
    words, counts, _ = corpus()
    with pytest.raises(InputError, match=r"line 2: .* is not a count.*tf-idf"):
        read(tmp_path / "a.csv", table([words, *counts * 0.37]))
    with pytest.raises(InputError, match="line 11: this row has 2 cells"):
        read(tmp_path / "a.csv", table([words, *counts, [1, 2]]))


@pytest.mark.parametrize("size", [12, 20_000])
def test_numbers_beside_prose_are_no_counts(tmp_path, size):
    words, counts, _ = corpus(size, 3)
    text = "the staff were kind and very quick"
    content = table([["comment", *words[2:]], *([text, *row[2:]] for row in counts)])
    assert [document.text for document in read(tmp_path / "a.csv", content)] == [text] * 3


def test_likert_items_are_no_counts(tmp_path):
    rows = [["too slow", *row] for row in corpus()[1]]
    content = table([["why", *(f"Q{n}" for n in range(12))], *rows])
    assert read(tmp_path / "a.csv", content)[0].text == "too slow"


def test_a_changed_table_gives_documents_or_a_clear_error(tmp_path):
    words, counts, _ = corpus()
    rng, content = random.Random(1), table([words, *counts])
    for _ in range(150):
        start, end = sorted(rng.choices(range(len(content)), k=2))
        changed = content[:start] + rng.choice('",\n-x;') + content[end:]
        with suppress(InputError):
            read(tmp_path / "a.csv", changed, format=rng.choice([None, "counts"]))


GENES, CELLS = ["CD3", "MS4A1", "ADT"], ["AAAC-1", "AAAG-1", "AAAT-1"]
TYPES = ["Gene Expression", "Gene Expression", "Antibody Capture"]
MATRIX = np.array([[2, 1, 9], [0, 0, 0], [0, 3, 0]])
CELL_BAGS = dict(zip(CELLS, [{"CD3": 2, "MS4A1": 1}, {}, {"MS4A1": 3}], strict=True))


def write_10x(folder, prefix="", genes="features"):
    scipy.io.mmwrite(matrix := io.BytesIO(), sparse.coo_array(MATRIX.T))
    features = "".join(f"ENSG{n}\t{GENES[n]}\t{TYPES[n]}\n" for n in range(3))
    for name, content in {
        "matrix.mtx": matrix.getvalue(),
        f"{genes}.tsv": features.encode(),
        "barcodes.tsv": "\n".join(CELLS).encode(),
    }.items():
        (folder / f"{prefix}{name}.gz").write_bytes(gzip.compress(content))


@pytest.mark.parametrize(("prefix", "genes"), [("", "features"), ("GSM1_a.", "genes")])
def test_a_10x_folder(tmp_path, prefix, genes):
    write_10x(tmp_path, prefix, genes)
    assert bags(tmp_path) == bags(tmp_path / f"{prefix}matrix.mtx.gz") == CELL_BAGS


def test_several_samples_in_a_folder(tmp_path):
    for prefix in ("GSM1_a_", "GSM2_a_b_"):
        write_10x(tmp_path, prefix)
    found = bags(tmp_path)
    assert list(found.values()) == [*CELL_BAGS.values()] * 2
    assert "GSM2_a_b_matrix.mtx.gz:AAAC-1" in found
    (tmp_path / "GSM1_a_barcodes.tsv.gz").write_bytes(gzip.compress(b"AAAC-1\n"))
    with pytest.raises(InputError, match=r"does not fit .*GSM1_a_barcodes"):
        read(tmp_path)


@pytest.fixture
def store(tmp_path):
    with pytest.importorskip("h5py").File(tmp_path / "a.h5ad", "w") as root:
        yield root


def put_matrix(root, place, values, form="csr", attribute="encoding-type"):
    if form == "dense":
        root[place] = values
        return
    for part in ("data", "indices", "indptr"):
        root[f"{place}/{part}"] = getattr(sparse.coo_array(values).asformat(form), part)
    root[place].attrs[attribute] = f"{form}_matrix"


def put_names(root, var="var"):
    root["obs/cell"], root[f"{var}/_index"] = CELLS, ["ENSG1", "ENSG2", "ENSG3"]
    root["obs"].attrs["_index"] = "cell"
    root[f"{var}/feature_name/values"] = GENES
    root[f"{var}/feature_types/categories"] = TYPES[1:]
    root[f"{var}/feature_types/codes"] = [0, 0, 1]


@pytest.mark.parametrize("form", ["csr", "csc", "dense"])
@pytest.mark.parametrize("place", ["X", "layers/counts", "raw/X"])
def test_h5ad_gives_its_raw_counts(tmp_path, store, form, place):
    put_names(store, "raw/var" if place == "raw/X" else "var")
    put_matrix(store, place, MATRIX.astype(np.float32), form)
    if place != "X":
        put_matrix(store, "X", np.log1p(MATRIX))
    store.close()
    assert bags(tmp_path / "a.h5ad") == CELL_BAGS


def test_h5ad_in_its_old_encoding(tmp_path, store):
    store["obs"] = np.array([(cell,) for cell in CELLS], [("index", "S9")])
    store["var"] = np.array(
        list(zip(GENES, TYPES, strict=True)), [("index", "S9"), ("feature_types", "S20")]
    )
    put_matrix(store, "X", MATRIX, "csc", "h5sparse_format")
    store.close()
    assert bags(tmp_path / "a.h5ad") == CELL_BAGS


def test_cell_rangers_h5(tmp_path, store):
    put_matrix(store, "matrix", MATRIX)
    store["matrix/barcodes"], store["matrix/features/name"] = CELLS, GENES
    store["matrix/features/feature_type"] = TYPES
    store.close()
    assert bags(tmp_path / "a.h5ad") == CELL_BAGS


@pytest.mark.parametrize("fault", ["link", "virtual", "external", "huge", "normalised", "cut"])
def test_h5ad_that_is_refused(tmp_path, store, fault):
    import h5py

    put_names(store)
    message, path, other = "never followed", tmp_path / "a.h5ad", str(tmp_path / "other")
    if fault == "link":
        store["X"] = h5py.ExternalLink(other, "X")
    elif fault == "virtual":
        layout = h5py.VirtualLayout((3, 3), "i4")
        layout[:] = h5py.VirtualSource(other, "X", (3, 3))
        store.create_virtual_dataset("X", layout)
    elif fault == "external":
        store.create_dataset("X", (3, 3), "i4", external=[(other, 0, 36)])
    elif fault == "huge":
        store.create_dataset("X", (10**6, 10**6), "i4", chunks=True)
        message = "unpacks to too much"
    else:
        store["X"] = MATRIX / 7
        message = "no whole counts" if fault == "normalised" else "get a whole copy"
    store.close()
    with pytest.raises(InputError, match=message):
        read(path, path.read_bytes()[:2000] if fault == "cut" else None)


@pytest.mark.parametrize("width", [10, 3000])
def test_a_corpus_may_have_the_words_document_word_and_count(tmp_path, width):
    names = [
        "document",
        "word",
        "count",
        *(
            f"wo{chr(97 + n % 26)}{chr(97 + n // 26 % 26)}{chr(97 + n // 676)}"
            for n in range(width)
        ),
    ]
    rows = [
        [f"d{row}", *(str(int((row + n) % 3 == 0)) for n in range(len(names)))] for row in range(6)
    ]
    found = read(tmp_path / "dtm.csv", "\n".join(map(",".join, [["", *names], *rows])))
    assert [document.id for document in found] == [row[0] for row in rows]
    assert found[1].text == names[2::3]
