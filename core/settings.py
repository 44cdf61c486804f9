"""The settings of a training run, with their defaults and limits. Imports nothing heavy."""

from dataclasses import dataclass
from numbers import Integral

from sketchlda.errors import InputError

COUNTERS = ("morris8", "int32")
TABLES = ("sketch", "exact")
FORMATS = ("jsonl", "lines", "text", "tokens")
DEFAULT_BASE = 1.08
MAX_TOPICS = 2**16 - 1
MAX_DENSE_TOPICS = 768
MAX_NGRAMS = 5
MAX_DEPTH = 16
MAX_ITERATIONS = 10**6
MIN_PRIOR, MAX_PRIOR = 1e-6, 1e4


def require_range(name: str, value: int, lowest: int, highest: int) -> None:
    if not isinstance(value, Integral) or not lowest <= value <= highest:
        raise InputError(
            f"{name} must be a whole number from {lowest:,} to {highest:,}, not {value}"
        )


@dataclass(frozen=True)
class Sampling:
    """What is sampled, and for how long."""

    topics: int = 20
    iterations: int = 200
    alpha: float = 0.1
    beta: float = 0.01
    seed: int = 0

    def __post_init__(self) -> None:
        require_range("--topics", self.topics, 1, MAX_TOPICS)
        require_range("--iterations", self.iterations, 1, MAX_ITERATIONS)
        require_range("--seed", self.seed, 0, 2**64 - 1)
        for name, prior in (("--alpha", self.alpha), ("--beta", self.beta)):
            if not MIN_PRIOR <= prior <= MAX_PRIOR:
                raise InputError(f"{name} must be from {MIN_PRIOR:g} to {MAX_PRIOR:g}, not {prior}")

    @property
    def assignment_type(self) -> str:
        return "uint8" if self.topics <= 256 else "uint16"

    @property
    def sparse(self) -> bool:
        """Whether the sparse sampler is used. It goes by K alone, so that the model does too."""
        return self.topics > MAX_DENSE_TOPICS

    @property
    def averaged(self) -> range:
        """The last iterations, whose counts the model averages: a fifth of them, at most 10."""
        count = min(max(self.iterations // 5, 1), 10)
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

    def __post_init__(self) -> None:
        if self.table == "exact":
            for name in ("depth", "width", "counter", "base"):
                if getattr(self, name) is not None:
                    raise InputError(f"--{name} shapes a sketch: leave it or --table exact out")
        if self.depth is not None:
            require_range("--depth", self.depth, 1, MAX_DEPTH)
        if self.width is not None and self.width < 1:
            raise InputError(f"--width must be at least 1, not {self.width}")
