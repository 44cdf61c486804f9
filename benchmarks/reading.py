"""From raw files to shards, against scikit-learn's CountVectorizer with like settings.

Both get their texts from our reader, in this process, and keep about the same words. Ours also
looks for boilerplate, as it does by default. Then `sketchlda prepare` reads the corpus at its own
size and at ten times that, for its peak memory.
"""

import random
import statistics
import tempfile
from pathlib import Path
from typing import Any

from harness import SKETCHLDA, describe_machine, parser, run_measured
from peers import timed
from sklearn.feature_extraction.text import CountVectorizer

from sketchlda.client.jobs.reading import Source
from sketchlda.client.spelling import as_flag
from sketchlda.readers.inputs import DocumentReader
from sketchlda.settings import ReadOptions
from sketchlda.text.tokenizer import Tokenizer

VARIANTS = [(), ("phrases",), ("drop_duplicates",), ("phrases", "drop_duplicates")]
GROWTH = 10


def compare_speed(inputs: list[Path], rounds: int, folder: Path) -> None:
    stop_words = Tokenizer.configured(False, None).stop_lists["en"].split()
    stop_words = [word for word in stop_words if len(word) >= 3 and word.isalpha()]
    ratios: dict[tuple[str, ...], list[float]] = {variant: [] for variant in VARIANTS}

    def prepare(variant: tuple[str, ...]) -> Any:
        return Source.of(inputs, {"min_df": 3, **dict.fromkeys(variant, True)}).prepare(folder)

    prepare(VARIANTS[-1])  # Loads the kernels.
    for _ in range(rounds):
        peer = CountVectorizer(token_pattern=r"[^\W\d_]{3,}", stop_words=stop_words, min_df=3)
        texts = (document.text for document in DocumentReader(inputs, ReadOptions()))
        theirs, counts = timed(peer.fit_transform, texts)
        print(f"CountVectorizer: {theirs:.2f} s for {counts.sum():,} tokens")
        for variant in VARIANTS:
            ours, corpus = timed(prepare, variant)
            ratios[variant].append(theirs / ours)
            print(f"  {name_of(variant)}: {ours:.2f} s for {corpus.tokens:,} tokens")
    for variant, own in ratios.items():
        print(f"{name_of(variant)}: a median of {statistics.median(own):.2f} times as fast")


def compare_memory(inputs: list[Path], folder: Path) -> None:
    files = [folder / "once.txt", folder / "grown.txt"]
    for file, times in zip(files, (1, GROWTH), strict=True):
        write_grown(inputs, times, file)
    for variant in VARIANTS:
        flags = ["--format=lines", f"--out={folder / 'corpus'}", *map(as_flag, variant)]
        once, grown = (
            run_measured([*SKETCHLDA, "prepare", str(file), *flags], folder / "log") / 1e6
            for file in files
        )
        print(
            f"{name_of(variant)}: peak {once:.0f} MB, and {grown:.0f} MB at {GROWTH} times the size"
        )


def write_grown(inputs: list[Path], times: int, file: Path) -> None:
    """After the first time, each document's pairs of words are shuffled, so that it is no copy."""
    rng = random.Random(0)
    with file.open("w", encoding="utf-8", errors="replace") as out:
        for time in range(times):
            for _, text in DocumentReader(inputs, ReadOptions()):
                words = text.split() if isinstance(text, str) else text
                pairs = [" ".join(words[n : n + 2]) for n in range(0, len(words), 2)]
                print(" ".join(rng.sample(pairs, len(pairs)) if time else pairs), file=out)


def name_of(variant: tuple[str, ...]) -> str:
    return " ".join(["sketchlda", *map(as_flag, variant)])


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--no-memory", action="store_true", help="measure only the speed")
    arguments = options.parse_args()
    print(describe_machine())
    with tempfile.TemporaryDirectory() as folder:
        compare_speed(arguments.inputs, arguments.seeds, Path(folder, "corpus"))
        if not arguments.no_memory:
            compare_memory(arguments.inputs, Path(folder))


if __name__ == "__main__":
    main()
