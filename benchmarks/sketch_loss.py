"""Held-out perplexity with the default sketch, over that with `--table exact`."""

import numpy as np
from harness import parser, split_corpus, train


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--iterations", type=int, default=100)
    arguments = options.parse_args()
    scores = []
    with split_corpus(arguments.inputs) as split:
        for seed in range(1, arguments.seeds + 1):
            exact = train(split, arguments.iterations, seed, "--table=exact").model
            sketch = train(split, arguments.iterations, seed).model
            readings = (exact, "model"), (sketch, "model"), (sketch, "sketch")
            scores.append(
                [split.perplexity(m.topic_word(split.words, source)) for m, source in readings]
            )
            print(
                "seed {}: exact {:.1f}, saved model {:.1f}, sketch alone {:.1f}".format(
                    seed, *scores[-1]
                )
            )
    baseline, saved, alone = np.mean(scores, axis=0)
    small, large = sketch.info()["sketch_bytes"], exact.info()["sketch_bytes"]
    print(f"sketch {small / 1e6:.2f} MB, exact table {large / 1e6:.2f} MB")
    print(
        f"mean: saved model {saved / baseline - 1:+.2%}, sketch alone {alone / baseline - 1:+.2%}"
    )


if __name__ == "__main__":
    main()
