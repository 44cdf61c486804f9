"""Training on half of a corpus and updating with the other half, against training on all of it.

Both have default settings. Perplexity is on held-out documents, over the words that both know.
"""

import numpy as np
from harness import HELD_OUT, describe_machine, parser

import sketchlda
from sketchlda.readers.inputs import DocumentReader
from sketchlda.settings import ReadOptions
from sketchlda.text.batch_tokenizer import BatchTokenizer
from sketchlda.text.tokenizer import Tokenizer

SHOWN_WORDS = 8


def compare(texts: list[str], held: list[list[str]], topics: int, seed: int, show: bool) -> float:
    whole = sketchlda.LDA(topics, seed=seed).fit(texts)
    halves = sketchlda.LDA(topics, seed=seed).fit(texts[: len(texts) // 2])
    before = set(halves.words_)
    halves.partial_fit(texts[len(texts) // 2 :])
    known = set(whole.words_) & set(halves.words_)
    scored = [[word for word in document if word in known] for document in held]
    if show:
        tops = [" ".join(topic["words"]) for topic in halves.model_.topics(6)]
        commonest = np.argsort(-halves.components_.sum(axis=0))
        for n in [n for n in commonest if halves.words_[n] not in before][:SHOWN_WORDS]:
            print(f"  the new word {halves.words_[n]}: {tops[halves.components_[:, n].argmax()]}")
    return halves.perplexity(scored) / whole.perplexity(scored) - 1


def main() -> None:
    arguments, random = parser(__doc__).parse_args(), np.random.default_rng(0)
    texts = np.array([text for _, text in DocumentReader(arguments.inputs, ReadOptions())], object)
    order, tokenizer = random.permutation(len(texts)), Tokenizer.configured(False, None)
    held, rest = list(BatchTokenizer(tokenizer).lists(texts[order[:HELD_OUT]])), order[HELD_OUT:]
    print(f"K={arguments.topics}; {describe_machine()}")
    for name, numbers in (("in the file's order", np.sort(rest)), ("at random", rest)):
        losses = [
            compare(
                list(texts[numbers]),
                held,
                arguments.topics,
                seed,
                seed == 1 and numbers is not rest,
            )
            for seed in range(1, arguments.seeds + 1)
        ]
        print(
            f"halves {name}: perplexity",
            *map("{:+.1%}".format, losses),
            f"mean {np.mean(losses):+.1%}",
        )


if __name__ == "__main__":
    main()
