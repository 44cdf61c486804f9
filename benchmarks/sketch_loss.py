"""Held-out perplexity of sketches of several sizes, over that of `--table exact`.

There are two baselines. One is an exact int32 table of the same bytes, over the commonest words
alone. The other is the size of the exact counts, stored sparsely.
"""

from collections import Counter, defaultdict

import numpy as np
from harness import Split, new_plot, parser, split_corpus, train

from sketchlda.sketch.countmin import CountMin

SMALLER = 11.8


def pruned_perplexity(split: Split, memory: int, iterations: int, seed: int) -> float:
    """The other words become one word, whose probability they share by their frequencies."""
    documents = [line.split() for line in split.train_file.read_text("utf-8").splitlines()]
    frequencies = Counter(word for document in documents for word in document)
    kept = dict(frequencies.most_common(memory // (4 * split.priors["topics"] + 8) - 3))
    pruned = split.folder / "pruned.txt"
    pruned.write_text(
        "".join(" ".join(w if w in kept else "*" for w in d) + "\n" for d in documents), "utf-8"
    )
    model = train(split, iterations, seed, "--table=exact", f"--memory={memory}", file=pruned).model
    rest = frequencies.total() - sum(kept.values())
    shares = [1 if word in kept else frequencies[word] / rest for word in split.words]
    return split.perplexity(
        model.topic_word([w if w in kept else "*" for w in split.words]) * shares
    )


def sparse_bytes(split: Split) -> int:
    """Of the exact table just trained: 8 bytes a word, and 4 for each count and its topic."""
    table = CountMin.from_bytes((split.folder / "model/sketch.safetensors").read_bytes(), "it")
    return 8 * len(table.cells) + 4 * int(np.count_nonzero(table.cells))


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--iterations", type=int, default=60)
    options.add_argument("--smaller", type=float, nargs="*", default=[SMALLER], help="than dense")
    arguments, scores = options.parse_args(), defaultdict(list)
    with split_corpus(arguments) as split:
        dense = 4 * len(split.words) * split.priors["topics"]
        sizes = [None, *(int(dense / ratio) for ratio in arguments.smaller)]
        for seed in range(1, arguments.seeds + 1):
            exact = train(split, arguments.iterations, seed, "--table=exact").model
            scores["exact"].append(split.perplexity(exact.topic_word(split.words)))
            sparse = sparse_bytes(split)
            for size in sizes:
                limit = [f"--memory={size}"] if size else []
                model = train(split, arguments.iterations, seed, *limit).model
                readings = (model.topic_word(split.words, source) for source in ("model", "sketch"))
                scores[model.info()["sketch_bytes"]].append(list(map(split.perplexity, readings)))
        first = scores["exact"][0]
        pruned = pruned_perplexity(split, int(dense / SMALLER), arguments.iterations, 1) / first - 1
    baseline = np.mean(scores.pop("exact"))
    print(f"exact: perplexity {baseline:.0f}, {dense / 1e6:.2f} MB, sparse {sparse / 1e6:.2f} MB")
    losses = {dense / size: np.mean(runs, axis=0) / baseline - 1 for size, runs in scores.items()}
    for size, (ratio, (saved, alone)) in zip(scores, losses.items(), strict=True):
        print(
            f"{size / 1e6:.2f} MB, {ratio:.1f} times smaller: "
            f"saved model {saved:+.2%}, sketch alone {alone:+.2%}"
        )
    print(f"pruned vocabulary, {SMALLER} times smaller, one seed: {pruned:+.2%}")
    if arguments.plot:
        with new_plot(
            arguments.plot,
            split.title,
            "times smaller than dense int32",
            "perplexity over exact, %",
        ) as axes:
            axes.plot(
                list(losses),
                100 * np.array(list(losses.values())),
                "o-",
                label=["saved model", "sketch alone"],
            )
            axes.plot(SMALLER, 100 * pruned, "s", label="pruned vocabulary")


if __name__ == "__main__":
    main()
