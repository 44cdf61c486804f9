"""From raw files to shards, against scikit-learn's CountVectorizer with like settings.

Both get their texts from our reader, in this process, and keep the same words.
"""

import statistics
import tempfile
from pathlib import Path

from harness import describe_machine, parser
from peers import timed
from sklearn.feature_extraction.text import CountVectorizer

from sketchlda.corpus.prepare import prepare
from sketchlda.readers.inputs import DocumentReader
from sketchlda.settings import ReadOptions
from sketchlda.text.tokenizer import Tokenizer


def main() -> None:
    arguments, tokenizer, ratios = (
        parser(__doc__).parse_args(),
        Tokenizer.configured(False, None),
        [],
    )
    stop_words = [word for word in tokenizer.stop_lists["en"].split() if len(word) >= 3]
    print(describe_machine())
    with tempfile.TemporaryDirectory() as folder:
        prepare(DocumentReader(arguments.inputs[:1], ReadOptions()), tokenizer, 3, Path(folder))
        for _ in range(arguments.seeds):
            documents = DocumentReader(arguments.inputs, ReadOptions())
            ours, corpus = timed(prepare, documents, tokenizer, 3, Path(folder))
            peer = CountVectorizer(token_pattern=r"[^\W\d_]{3,}", stop_words=stop_words, min_df=3)
            texts = (document.text for document in DocumentReader(arguments.inputs, ReadOptions()))
            theirs, counts = timed(peer.fit_transform, texts)
            ratios.append(theirs / ours)
            print(
                f"sketchlda {ours:.2f} s for {corpus.tokens:,} tokens, "
                f"CountVectorizer {theirs:.2f} s for {counts.sum():,}"
            )
    print(f"median: {statistics.median(ratios):.2f} times as fast")


if __name__ == "__main__":
    main()
