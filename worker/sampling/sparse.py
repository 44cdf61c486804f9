"""The sampler for many topics. It draws from the same distribution as `dense`, in time that follows
the number of topics which a word is typical of, and not the number of all topics.

tpd, wpt and wt are a topic's counts in the document, for the word and for all V words. With a cut c
and x = wpt / (wt + V beta), its weight (tpd + alpha)(wpt + beta) / (wt + V beta) has four parts:

    head     (tpd + alpha) max(x - c, 0)                summed over the few topics with x > c
    tokens   tpd (min(x, c) + beta / (wt + V beta))     proposed by a random token of the document
    flat     alpha min(x, c)                            proposed in proportion to alpha
    prior    alpha beta / (wt + V beta)                 proposed from one table for all words

The last three are drawn by rejection under an upper bound, so the draw is exact. Up to 16 repeats
of a word in a document are drawn together, and tpd is updated after them.
"""

import math
from typing import NamedTuple

import numpy as np

from sketchlda.sketch.sparse_countmin import Cells, nonzero_estimates
from sketchlda.system import lanes
from sketchlda.system.jit import index, inline, kernel, lean_kernel
from sketchlda.system.randomness import random_bits, uniform
from sketchlda.worker.sampling.dense import ONE_BETA, Tokens

RUN = 16
#: c, as a multiple of the word's share of all tokens. Higher shortens the head, and rejects more.
_CUT = 1.0
_HEAD_UNITS = 2.0**30  # The head is summed in integers, whose additions do not wait for each other.
_MAX_TRIES = 64
_FEW = 8  # For a head up to this size, fetching a whole row of tpd ahead does not pay.
_WORDS_AHEAD = _TOKENS_AHEAD = 3


class SparseWeights(NamedTuple):
    cells: Cells
    #: Alpha by topic, its sum, and its running sums in fixed point (empty if alpha is symmetric).
    alpha: np.ndarray
    all_alpha: float
    alpha_units: np.ndarray
    beta: float
    #: c for a word that is counted once.
    cut: float
    #: float64 by topic: wt's share of all tokens, 1 / (wt + V beta), and 1 / (wt - 1 + V beta).
    share: np.ndarray
    scale: np.ndarray
    own_scale: np.ndarray
    #: The sum of alpha own_scale, and its running sums in fixed point.
    prior: float
    prior_units: np.ndarray


class _Documents(NamedTuple):
    """A shard's documents during a sweep."""

    #: (documents, topics), flat.
    tpd: np.ndarray
    #: The assignments, document after document.
    bag: np.ndarray
    #: For each document: its tokens, where they start in `bag`, and where the next to be drawn is.
    lengths: np.ndarray
    firsts: np.ndarray
    filled: np.ndarray
    #: For each document: an upper bound on its topics' own_scale, and its tokens' summed scale.
    bound: np.ndarray
    smoothing: np.ndarray


class _Word(NamedTuple):
    """The word being sampled. Each vector has room for all topics."""

    #: x for the `nonzero` topics, and wpt for all topics.
    x: np.ndarray
    wpt: np.ndarray
    nonzero: np.ndarray
    #: By topic: its place in the head, from 1, or 0.
    place: np.ndarray
    #: By place, from 0: the topic, x - c, alpha (x - c), and the weights before it.
    head: np.ndarray
    units: np.ndarray
    alpha_units: np.ndarray
    sums: np.ndarray


class _Head(NamedTuple):
    #: The number of topics that the word has, and of those in its head.
    nonzero: int
    size: int
    beta: float
    cut: float
    #: The factor from a weight to the head's fixed point, and its inverse.
    unit: float
    per_unit: float
    #: The mean of min(x, c) over all tokens' topics.
    below: float


def make_sparse_weights(
    cells: Cells, totals: np.ndarray, alpha: float | np.ndarray, beta: float, words: float
) -> SparseWeights:
    """Prepare a sparse sketch for sweeps. The other arguments are those of `make_weights`."""
    total, alpha = math.fsum(totals), np.ones(len(totals)) * alpha
    own_scale = 1 / (np.maximum(totals - 1, 0) + words * beta)
    return SparseWeights(
        cells=cells,
        alpha=alpha,
        all_alpha=math.fsum(alpha),
        alpha_units=_running_units(alpha) if np.ptp(alpha) else np.zeros(0, np.int64),
        beta=float(beta),
        cut=_CUT / (total + len(totals) * words * beta),
        share=totals / max(total, 1),
        scale=1 / (totals + words * beta),
        own_scale=own_scale,
        prior=math.fsum(alpha * own_scale),
        prior_units=_running_units(alpha * own_scale),
    )


def _running_units(weights: np.ndarray) -> np.ndarray:
    return np.append(0, (weights / weights.max() * 2.0**46).astype(np.int64).cumsum())


def sparse_sweep(
    weights: SparseWeights, tokens: Tokens, key: np.uint64, betas: np.ndarray = ONE_BETA
) -> float:
    """Resample a shard, as `sweep`. The result takes the parts outside the head at their mean."""
    lengths = document_lengths(tokens.documents)
    kind = np.uint16 if lengths.max(initial=0) < 2**16 else np.uint32
    topics, documents = len(weights.scale), len(lengths)
    tpd, bag = np.zeros(topics * documents, kind), np.empty_like(tokens.assignments)
    firsts, filled = np.tile(lengths.cumsum() - lengths, (2, 1))
    bound, smoothing = np.zeros((2, documents))
    state = _Documents(tpd, bag, lengths, firsts, filled, bound, smoothing)
    word = _Word(*np.zeros((2, topics + 2)), *np.zeros((6, topics + 2), np.int64))
    return _sweep(weights, tokens, key, betas, state, word, np.empty(RUN, np.int64))


@kernel
def document_lengths(documents: np.ndarray) -> np.ndarray:
    lengths = np.zeros(np.int64(documents.max()) + 1 if len(documents) else 0, np.int64)
    for document in documents:
        lengths[document] += 1
    return lengths


@inline
def _last_at_most(sums: np.ndarray, count: int, target: int) -> int:
    """Binary search, without branches, for the last of `count` sums that is at most `target`."""
    place = 0
    while count > 1:
        half = count >> 1
        place += half & ~((target - sums[index(place + half)]) >> 63)
        count -= half
    return place


@lean_kernel
def _sweep(
    weights: SparseWeights,
    tokens: Tokens,
    key: np.uint64,
    betas: np.ndarray,
    d: _Documents,
    w: _Word,
    drawn: np.ndarray,
) -> float:
    rows, starts, documents, assignments = tokens
    topics, log_weight, product = len(weights.scale), 0.0, 1.0
    _count_documents(weights, tokens, d)
    for word in range(len(rows)):
        head = _load_word(weights, rows, word, betas[word] if len(betas) else weights.beta, w)
        i, end = starts[word] - starts[0], starts[word + 1] - starts[0]
        while i < end:
            document, total = documents[index(i)], 0
            soon = documents[index(min(i + _TOKENS_AHEAD, len(documents) - 1))] * topics
            for at in range(0, topics if head.size > _FEW else 0, 64 // d.tpd.itemsize):
                lanes.prefetch(d.tpd, soon + at)
            for j in range(head.size):
                total += d.tpd[index(document * topics + w.head[j])] * w.units[j] + w.alpha_units[j]
                w.sums[j + 1] = total
            run = 0
            while run < RUN and i + run < end and documents[index(i + run)] == document:
                old, bits = assignments[index(i + run)], random_bits(key, i + run)
                drawn[run], weight = _draw(weights, d, w, head, document, run, old, bits)
                product, run = product * weight, run + 1
                if not 1e-200 < product < 1e200:
                    log_weight, product = log_weight + math.log(product), 1.0
            for m in range(run):
                new = index(drawn[m])
                d.tpd[index(document * topics + assignments[index(i + m)])] -= 1
                d.tpd[index(document * topics) + new] += 1
                assignments[index(i + m)] = d.bag[index(d.filled[document] + m)] = new
                d.bound[document] = max(d.bound[document], weights.own_scale[new])
            d.filled[document] += run
            i += run
        for j in range(head.nonzero):
            w.wpt[index(w.nonzero[j])], w.place[index(w.nonzero[j])] = 0, 0
    return log_weight + math.log(product)


@inline
def _count_documents(weights: SparseWeights, tokens: Tokens, d: _Documents) -> None:
    for i in range(len(tokens.documents)):
        document, topic = tokens.documents[i], tokens.assignments[i]
        d.tpd[index(document * len(weights.scale) + topic)] += 1
        d.bag[index(d.filled[document])] = topic
        d.filled[document] += 1
        d.bound[document] = max(d.bound[document], weights.own_scale[topic])
        d.smoothing[document] += weights.scale[topic]
    for number in range(len(d.lengths)):
        d.filled[number] = d.firsts[number]


@inline
def _load_word(weights: SparseWeights, rows: np.ndarray, word: int, beta: float, w: _Word) -> _Head:
    """Read a word's counts from the sketch into `w`, and work out its head."""
    masks, ahead = weights.cells.masks, index(min(word + _WORDS_AHEAD, len(rows) - 1))
    for level in range(rows.shape[1]):
        at = rows[ahead, level] * masks.shape[1]
        lanes.prefetch(masks, at)
        lanes.prefetch(masks, at + masks.shape[1] // 2)
        lanes.prefetch(weights.cells.ranks, at)
    nonzero = nonzero_estimates(weights.cells, rows, word, w.nonzero, w.x)
    count, largest = 0.0, 1e-30
    for j in range(nonzero):
        w.wpt[index(w.nonzero[j])], count = w.x[j], count + w.x[j]
        w.x[j] *= weights.scale[index(w.nonzero[j])]
        largest = max(largest, w.x[j])
    cut, unit, size, below = count * weights.cut, _HEAD_UNITS / largest, 0, 0.0
    for j in range(nonzero):
        topic, above = index(w.nonzero[j]), w.x[j] - cut
        w.head[index(size)], w.units[index(size)] = topic, np.int64(above * unit)
        w.alpha_units[index(size)] = np.int64(weights.alpha[topic] * above * unit)
        w.place[topic] = (size + 1) * (above > 0)
        size += above > 0
        below += min(w.x[j], cut) * weights.share[topic]
    return _Head(nonzero, size, beta, cut, unit, largest / _HEAD_UNITS, below)


@inline
def _draw(
    weights: SparseWeights,
    d: _Documents,
    w: _Word,
    head: _Head,
    document: int,
    repeat: int,
    old: int,
    bits: np.uint64,
) -> tuple[int, float]:
    """Draw a token's topic, and return it with the total weight. `w.sums` must be filled."""
    _, alpha, all_alpha, alpha_units, _, _, _, scale, own_scale, _, prior_units = weights
    beta, prior = head.beta, head.beta * weights.prior
    topics, cut, others = len(scale), head.cut, d.lengths[document] - 1
    # The token's old topic keeps its place in the head, if it has one, with less weight.
    old_x = min(max(w.wpt[old] - 1, 0.0) * own_scale[old], w.wpt[old] * scale[old])
    old_theta, at = d.tpd[index(document * topics + old)] - 1 + alpha[old], w.place[old]
    old_start = w.sums[index(max(at - 1, 0))]
    old_end = old_start + int(old_theta * max(old_x - cut, 0.0) * head.unit)
    excess = w.sums[index(at)] - old_end
    in_head = (w.sums[index(head.size)] - excess) * head.per_unit
    ceiling = cut + beta * d.bound[document]
    by_token, flat = others * ceiling, all_alpha * cut
    weight = in_head + (others + all_alpha) * head.below + beta * d.smoothing[document] + prior

    for _ in range(_MAX_TRIES):
        target = uniform(bits) * (in_head + by_token + flat + prior)
        if target < in_head:
            goal = int(target * head.unit)
            place = _last_at_most(w.sums, head.size, goal + excess * (goal >= old_end))
            return (old if old_start <= goal < old_end else w.head[index(place)]), weight
        target, bits = target - in_head, random_bits(bits, 1)
        if target < by_token:
            other = d.firsts[document] + min(int(target / ceiling), others - 1)
            topic = int(np.int64(d.bag[index(other + (other >= d.filled[document] + repeat))]))
            room, of_cut, of_beta = ceiling, cut, beta
        elif target < by_token + flat:
            part = (target - by_token) / flat
            topic = min(int(part * topics), topics - 1)
            if len(alpha_units):
                topic = _last_at_most(alpha_units, topics, int(part * alpha_units[topics]))
            room, of_cut, of_beta = cut, cut, 0.0
        else:
            goal = int((target - by_token - flat) / prior * prior_units[topics])
            topic = _last_at_most(prior_units, topics, goal)
            room, of_cut, of_beta = own_scale[index(topic)], 0.0, 1.0
        new_scale = own_scale[old] if topic == old else scale[index(topic)]
        x = old_x if topic == old else w.wpt[index(topic)] * new_scale
        if uniform(bits) * room < min(x, of_cut) + of_beta * new_scale:
            return topic, weight
        bits = random_bits(bits, 1)
    tpd = d.tpd[document * topics : (document + 1) * topics]
    return _draw_directly(weights, tpd, w.wpt, old, beta, uniform(bits)), weight


@inline
def _draw_directly(
    weights: SparseWeights, tpd: np.ndarray, wpt: np.ndarray, old: int, beta: float, part: float
) -> int:
    """Draw over all topics: the fallback that bounds a long run of rejections."""
    target = math.inf
    for _ in range(2):  # The first pass finds the total.
        total = 0.0
        for topic in range(len(tpd)):
            is_old = topic == old
            scale = weights.own_scale[topic] if is_old else weights.scale[topic]
            phi = (max(wpt[topic] - is_old, 0.0) + beta) * scale
            total += (np.float64(tpd[topic]) - is_old + weights.alpha[topic]) * phi
            if total > target:
                return topic
        target = part * total
    return len(tpd) - 1
