"""The sampler for many topics. It draws from the same distribution as `sweep`, in time that follows
the number of topics which a word is typical of, and not the number of all topics.

With x = wpt / (wt + V beta) and a cut c, a topic's weight (tpd + alpha)(wpt + beta) / (wt + V beta)
has four parts:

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
from sketchlda.system.jit import index, inline, kernel, lean_kernel
from sketchlda.system.randomness import chance, random_bits
from sketchlda.worker.sampling import lanes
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
    #: By topic, its sum, and its running sums from 0 in units: none if all topics have the same.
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
    #: The sum of alpha own_scale, and its running sums from 0 in units of their own.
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
    #: At least the own_scale of each of its topics, and the sum of scale over its tokens.
    bound: np.ndarray
    smoothing: np.ndarray


class _Word(NamedTuple):
    """The word at hand. Each vector has room for all topics."""

    #: x for the `listed` topics, and wpt for all topics.
    x: np.ndarray
    wpt: np.ndarray
    listed: np.ndarray
    #: By topic: its place in the head, from 1, or 0.
    place: np.ndarray
    #: By place, from 0: the topic, x - c, alpha (x - c), and the weights before it.
    head: np.ndarray
    units: np.ndarray
    alpha_units: np.ndarray
    sums: np.ndarray


class _Head(NamedTuple):
    #: The number of topics that the word has, and of those in its head.
    listed: int
    size: int
    beta: float
    cut: float
    #: Units per weight, and weight per unit.
    unit: float
    per_unit: float
    #: The mean of min(x, c) over all tokens' topics.
    below: float


def make_sparse_weights(
    cells: Cells, totals: np.ndarray, alpha: float | np.ndarray, beta: float, words: float
) -> SparseWeights:
    """As `make_weights`."""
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
    """As `sweep`. In the returned sum, the parts beside the head are at their expected size."""
    lengths = document_lengths(tokens.documents)
    kind = np.uint16 if lengths.max(initial=0) < 2**16 else np.uint32
    topics, documents = len(weights.scale), len(lengths)
    held = _Documents(
        np.zeros(topics * documents, kind),
        np.empty_like(tokens.assignments),
        lengths,
        *np.tile(lengths.cumsum() - lengths, (2, 1)),
        *np.zeros((2, documents)),
    )
    word = _Word(*np.zeros((2, topics + 2)), *np.zeros((6, topics + 2), np.int64))
    return _sweep(weights, tokens, key, betas, held, word, np.empty(RUN, np.int64))


@kernel
def document_lengths(documents: np.ndarray) -> np.ndarray:
    lengths = np.zeros(np.int64(documents.max()) + 1 if len(documents) else 0, np.int64)
    for document in documents:
        lengths[document] += 1
    return lengths


@inline
def _last_at_most(sums: np.ndarray, count: int, target: int) -> int:
    """The last of the first `count` places whose sum is at most `target`. No branch on the data."""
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
                own, bits = assignments[index(i + run)], random_bits(key, i + run)
                drawn[run], weight = _draw(weights, d, w, head, document, run, own, bits)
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
        for j in range(head.listed):
            w.wpt[index(w.listed[j])], w.place[index(w.listed[j])] = 0, 0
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
    masks, ahead = weights.cells.masks, index(min(word + _WORDS_AHEAD, len(rows) - 1))
    for level in range(rows.shape[1]):
        at = rows[ahead, level] * masks.shape[1]
        lanes.prefetch(masks, at)
        lanes.prefetch(masks, at + masks.shape[1] // 2)
        lanes.prefetch(weights.cells.ranks, at)
    listed = nonzero_estimates(weights.cells, rows, word, w.listed, w.x)
    count, largest = 0.0, 1e-30
    for j in range(listed):
        w.wpt[index(w.listed[j])], count = w.x[j], count + w.x[j]
        w.x[j] *= weights.scale[index(w.listed[j])]
        largest = max(largest, w.x[j])
    cut, unit, size, below = count * weights.cut, _HEAD_UNITS / largest, 0, 0.0
    for j in range(listed):
        topic, above = index(w.listed[j]), w.x[j] - cut
        w.head[index(size)], w.units[index(size)] = topic, np.int64(above * unit)
        w.alpha_units[index(size)] = np.int64(weights.alpha[topic] * above * unit)
        w.place[topic] = (size + 1) * (above > 0)
        size += above > 0
        below += min(w.x[j], cut) * weights.share[topic]
    return _Head(listed, size, beta, cut, unit, largest / _HEAD_UNITS, below)


@inline
def _draw(
    weights: SparseWeights,
    d: _Documents,
    w: _Word,
    head: _Head,
    document: int,
    repeat: int,
    own: int,
    bits: np.uint64,
) -> tuple[int, float]:
    """A token's new topic, and the total weight. `w.sums` must hold the head's running sums."""
    _, alpha, all_alpha, alpha_units, _, _, _, scale, own_scale, _, prior_units = weights
    beta, prior = head.beta, head.beta * weights.prior
    topics, cut, others = len(scale), head.cut, d.lengths[document] - 1
    # The token's own topic keeps its place in the head, if it has one, with less weight.
    own_x = min(max(w.wpt[own] - 1, 0.0) * own_scale[own], w.wpt[own] * scale[own])
    own_theta, at = d.tpd[index(document * topics + own)] - 1 + alpha[own], w.place[own]
    own_start = w.sums[index(max(at - 1, 0))]
    own_end = own_start + int(own_theta * max(own_x - cut, 0.0) * head.unit)
    excess = w.sums[index(at)] - own_end
    in_head = (w.sums[index(head.size)] - excess) * head.per_unit
    ceiling = cut + beta * d.bound[document]
    by_token, flat = others * ceiling, all_alpha * cut
    weight = in_head + (others + all_alpha) * head.below + beta * d.smoothing[document] + prior

    for _ in range(_MAX_TRIES):
        target = chance(bits) * (in_head + by_token + flat + prior)
        if target < in_head:
            goal = int(target * head.unit)
            found = _last_at_most(w.sums, head.size, goal + excess * (goal >= own_end))
            return (own if own_start <= goal < own_end else w.head[index(found)]), weight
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
        its_scale = own_scale[own] if topic == own else scale[index(topic)]
        x = own_x if topic == own else w.wpt[index(topic)] * its_scale
        if chance(bits) * room < min(x, of_cut) + of_beta * its_scale:
            return topic, weight
        bits = random_bits(bits, 1)
    tpd = d.tpd[document * topics : (document + 1) * topics]
    return _draw_plainly(weights, tpd, w.wpt, own, beta, chance(bits)), weight


@inline
def _draw_plainly(
    weights: SparseWeights, tpd: np.ndarray, wpt: np.ndarray, own: int, beta: float, part: float
) -> int:
    """Ends a long row of rejections, which would otherwise have no bound."""
    target = math.inf
    for _ in range(2):  # The first pass finds the total.
        total = 0.0
        for topic in range(len(tpd)):
            less = topic == own
            scale = weights.own_scale[topic] if less else weights.scale[topic]
            phi = (max(wpt[topic] - less, 0.0) + beta) * scale
            total += (np.float64(tpd[topic]) - less + weights.alpha[topic]) * phi
            if total > target:
                return topic
        target = part * total
    return len(tpd) - 1
