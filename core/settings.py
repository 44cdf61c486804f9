"""The settings of a training run, with their defaults and limits. Imports nothing heavy."""

import math
from dataclasses import dataclass, field, replace
from numbers import Integral, Real

from sketchlda.errors import InputError

COUNTERS = tuple(f"{kind}{bits}" for kind in ("morris", "int") for bits in (8, 16, 32, 64))
UPDATES = ("batched", "independent", "correlated", "conservative")
MODELS = ("lda", "pam", "mixture", "hmm")
SAMPLERS = ("tuned", "paper")
TABLES = ("sketch", "exact")
FORMATS = (
    *("csv", "tsv", "xlsx", "parquet", "json", "jsonl", "lines", "text", "tokens"),
    *("mallet", "uci", "ldac", "mm", "vw", "mediawiki"),
)
DEFAULT_BASE = 1.08
MAX_TOPICS = 2**16 - 1
MAX_DENSE_TOPICS = 768
MAX_SUPER_TOPICS, MAX_STATES = 256, 1024
MAX_NGRAMS = 5
MAX_DEPTH, MAX_HASH_BITS = 16, 63
MAX_ITERATIONS = 10**6
MAX_SETTLING_ITERATIONS = 1000
MAX_AVERAGED = 10
MIN_PRIOR, MAX_PRIOR = 1e-6, 1e4
_FEW_TOPICS = 32
_BROAD_TOPICS = (30.0, 10.0, 5.0, 3.0, 2.0)


def flag(setting: str) -> str:
    return f"--{setting.replace('_', '-')}"


def require_range(name: str, value: int, lowest: int, highest: int) -> None:
    if not isinstance(value, Integral) or not lowest <= value <= highest:
        raise InputError(
            f"{name} must be a whole number from {lowest:,} to {highest:,}, not {value}"
        )


def require_update(update: str) -> None:
    if isinstance(update, str) and "independent" in update and "conservative" in update:
        raise InputError(
            "conservative update is unsound on independent counters, since their least can be "
            "below the true count: choose conservative alone, whose counters are correlated"
        )
    if update not in UPDATES:
        raise InputError(f"unknown update {repr(update)[:80]}: choose one of {', '.join(UPDATES)}")


def level_columns(level: str, topics: int, supers: int, both: bool = True) -> slice:
    """Those of a level among a document's shares: the topics, and then the super-topics."""
    known = {"topic": slice(topics), "super": slice(topics, None)}
    known |= {"both": slice(None)} if both else {}
    if not isinstance(level, str) or level not in known:
        raise InputError(f"level must be {' or '.join(map(repr, known))}, not {level!r}")
    if level == "super":
        require_super_topics(supers)
    return known[level]


def require_super_topics(supers: int) -> None:
    if not supers:
        raise InputError("this model has no super-topics: train with --model pam")


@dataclass(frozen=True)
class Sampling:
    """What is sampled, and for how long."""

    topics: int = 20
    iterations: int = MAX_SETTLING_ITERATIONS
    #: Whether to end before `iterations`, when the likelihood has settled.
    settle: bool = True
    #: One for all topics, or one for each.
    alpha: float | list[float] = 0.1
    beta: float = 0.01
    #: Words with a beta of their own. With any, beta is not learned.
    word_betas: dict[str, float] = field(default_factory=dict)
    fixed_priors: bool = False
    #: For the first topics, the words that belong to each.
    seed_words: list[list[str]] = field(default_factory=list)
    seed: int = 0
    model: str = "lda"
    #: As given. `supers` is the number in use.
    super_topics: int | None = None
    sampler: str = "tuned"
    #: Buckets of each document's sketch of tpd. Without, tpd is exact.
    tpd_width: int | None = None

    def __post_init__(self) -> None:
        require_range("--topics", self.topics, 1, MAX_TOPICS)
        require_range("--iterations", self.iterations, 1, MAX_ITERATIONS)
        require_range("--seed", self.seed, 0, 2**64 - 1)
        if isinstance(self.alpha, list) and len(self.alpha) != self.topics:
            raise InputError(
                f"--alpha has {len(self.alpha)} values for {self.topics} topics: "
                "give one, or one for each topic"
            )
        if len(self.seed_words) > self.topics:
            raise InputError(
                f"there are seed words for {len(self.seed_words)} topics: raise --topics"
            )
        alphas = self.alpha if isinstance(self.alpha, list) else [self.alpha]
        for name, priors in (
            ("--alpha", alphas),
            ("--beta", [self.beta, *self.word_betas.values()]),
        ):
            for prior in priors:
                if not (isinstance(prior, Real) and MIN_PRIOR <= prior <= MAX_PRIOR):
                    raise InputError(
                        f"{name} must be from {MIN_PRIOR:g} to {MAX_PRIOR:g}, not {prior}"
                    )
        self._require_fitting_model()
        if self.sampler == "paper":
            object.__setattr__(self, "fixed_priors", True)

    def _require_fitting_model(self) -> None:
        if self.super_topics is not None:
            if self.model != "pam":
                raise InputError("only Pachinko allocation has --super-topics: add --model pam")
            require_range("--super-topics", self.super_topics, 1, MAX_SUPER_TOPICS)
        if self.tpd_width is not None:
            require_range("--tpd-width", self.tpd_width, 1, self.topics)
        if self.model != "lda" and (self.sampler == "paper" or self.tpd_width):
            raise InputError(
                "--sampler paper and --tpd-width are for LDA: leave them or --model out"
            )
        if self.supers * self.topics > MAX_TOPICS:
            raise InputError(f"--super-topics times --topics is over {MAX_TOPICS:,}: lower one")
        if self.model == "hmm":
            require_range("--topics of a hidden Markov model", self.topics, 1, MAX_STATES)
        if self.model == "mixture" and any(self.seed_words):
            raise InputError(
                "a seed word would split its documents, which a mixture keeps whole: "
                "leave --seed-words or --model out"
            )

    @property
    def supers(self) -> int:
        """The number of super-topics: 0 except in PAM, and there about the root of `topics`."""
        return (self.super_topics or max(math.isqrt(self.topics), 2)) if self.model == "pam" else 0

    def ending_at(self, end: int) -> "Sampling":
        """As it turns out once the likelihood has settled, which `end` is 0 for if it has not."""
        return replace(self, iterations=end) if self.settle and 0 < end < self.iterations else self

    @property
    def first_alpha(self) -> list[float]:
        """Where learning starts. A few late topics start high, and so soak up the words that are
        everywhere, which would otherwise cloud all topics."""
        if isinstance(self.alpha, list):
            return self.alpha
        learned = not self.fixed_priors and self.model in ("lda", "pam")
        broad = min(self.topics // 8, self.topics - len(self.seed_words)) if learned else 0
        factors = _BROAD_TOPICS[:broad][::-1]
        return [self.alpha * factor for factor in (1.0,) * (self.topics - len(factors)) + factors]

    @property
    def thorough_start(self) -> bool:
        """With few topics the start decides which are found, and a learning run has the time."""
        return not self.fixed_priors and self.topics <= _FEW_TOPICS

    @property
    def assignment_type(self) -> str:
        return "uint8" if self.topics <= 256 else "uint16"

    @property
    def sparse(self) -> bool:
        """Whether the sparse sampler is used. It goes by the settings alone, as the model must."""
        plain = self.model == "lda" and self.sampler == "tuned" and not self.tpd_width
        return plain and self.topics > MAX_DENSE_TOPICS

    @property
    def averaged(self) -> range:
        """The last iterations, whose counts the model averages: a fifth of them, at most 10."""
        count = min(max(self.iterations // 5, 1), 1 if self.sampler == "paper" else MAX_AVERAGED)
        return range(self.iterations - count + 1, self.iterations + 1)


@dataclass(frozen=True)
class TableOptions:
    """How word-topic counts are held. What is None is chosen from the corpus."""

    table: str = "sketch"
    memory: int | None = None
    depth: int | None = None
    width: int | None = None
    counter: str | None = None
    base: float | None = None
    update: str | None = None
    hash_bits: int | None = None
    #: The vocabulary that updates will bring the model to.
    expected_words: int | None = None

    def __post_init__(self) -> None:
        if self.table == "exact":
            for name, value in vars(self).items():
                if name not in ("table", "memory") and value is not None:
                    raise InputError(f"{flag(name)} shapes a sketch: leave it or --table exact out")
        if self.expected_words is not None:
            require_range("--expected-words", self.expected_words, 1, 2**40)
        if self.update is not None:
            require_update(self.update)
        if self.hash_bits is not None:
            require_range("--hash-bits", self.hash_bits, 1, MAX_HASH_BITS)
        if self.depth is not None:
            require_range("--depth", self.depth, 1, MAX_DEPTH)
        if self.width is not None and self.width < 1:
            raise InputError(f"--width must be at least 1, not {self.width}")
