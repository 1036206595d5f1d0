"""What is known of one model's unknown parameters: a sample, with a row for each particle.

Each is held as a standard normal score of its prior, so that no move can take it out of range.
Resampling alone would leave ever fewer distinct values. After each count the copies are therefore
spread out again by the kernel of Liu and West (2001), which keeps the mean and the covariance:

    score' = centre + a (score - centre) + sqrt(1 - a^2) noise

One centre for all would round off a curved posterior, such as that of growth and capacity. So each
part of the sample has its own, as in West (1993), and there the centre follows the state.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr, ndtri

from ahm.belief.summary import Summary, strata
from ahm.models.contract import State
from ahm.rates import Uncertain
from ahm.results import Array
from ahm.threads import unlocked_property

_JITTER = 0.3
_MOST_HALVINGS = 5
PARTS = 2**_MOST_HALVINGS
"""A sample's size is a multiple of this, so that its parts are equal."""
_DISTINCT_FOR_A_COVARIANCE = 30
"""For each parameter."""


@dataclass(frozen=True)
class Parameters:
    """Equally likely values. With no unknown parameters, `scores` has no columns."""

    priors: Mapping[str, Uncertain]
    scores: Array
    slicings: dict[int, Array] = field(default_factory=dict, repr=False, init=False)
    """The rows of each sub-model, by their number, once they are worked out."""

    @classmethod
    def from_priors(
        cls, priors: Mapping[str, Uncertain], size: int, rng: Generator
    ) -> "Parameters":
        """A Latin hypercube. Lists of draws share their rows, which keeps their correlations."""
        shared, scores = rng.permutation(strata(size)), np.empty((size, len(priors)))
        for column, prior in zip(scores.T, priors.values(), strict=True):
            shares = rng.permutation(strata(size))
            if prior.draws:
                ranks = np.argsort(np.argsort(prior.draws, kind="stable"))
                shares = (ranks[(shared * len(ranks)).astype(int)] + shares) / len(ranks)
            column[:] = ndtri(shares)
        return cls(priors, scores)

    @unlocked_property
    def values(self) -> State:
        """Each parameter, under the name that its model's state has for it."""
        columns = zip(self.priors.items(), self.scores.T, strict=True)
        return {name: _value(prior, scores) for (name, prior), scores in columns}

    def summaries(self) -> dict[str, Summary]:
        """Each parameter in brief."""
        chances = np.full(len(self.scores), 1 / len(self.scores))
        return {name: Summary.of(values, chances) for name, values in self.values.items()}

    def __getitem__(self, rows: Array) -> "Parameters":
        return Parameters(self.priors, self.scores.T.take(rows, axis=1).T)

    def rejuvenated(self, axes: Array, distinct: float, rng: Generator) -> "Parameters":
        """Spread out a sample that is worth so many `distinct` values, with these `axes`."""
        if not self.priors:
            return self
        return Parameters(self.priors, jittered(self.scores.T, axes, distinct, rng).T)


def jittered(columns: Array, axes: Array, distinct: float, rng: Generator) -> Array:
    """Scores with a row for each parameter, spread out about centres that follow the `axes`."""
    room = distinct / (_DISTINCT_FOR_A_COVARIANCE * len(columns))
    halvings = int(np.clip(np.log2(room), 0, _MOST_HALVINGS))
    rows = halves(columns / np.maximum(columns.std(axis=1, keepdims=True), 1e-12), halvings)
    own, states = _by_part(columns, rows), _by_part(axes, rows)
    apart = own - own @ states.mT @ np.linalg.pinv(states @ states.mT, hermitian=True) @ states
    sizes, directions = np.linalg.eigh(apart @ apart.mT / rows.shape[1])
    root = (directions * np.sqrt(np.maximum(sizes, 0))[:, None]) @ directions.mT
    noise = root @ _centred(rng.standard_normal(apart.shape, dtype=np.float32))
    moves = _JITTER * noise - (1 - np.sqrt(1 - _JITTER**2)) * apart
    scores = columns.copy()
    for column, move in zip(scores, moves.swapaxes(0, 1), strict=True):
        column[rows] += move
    return scores


def _value(prior: Uncertain, scores: Array) -> Array:
    if prior.sd is not None:
        return np.asarray(prior.centre + prior.sd * scores)
    if prior.draws:
        rows = np.minimum(ndtr(scores) * len(prior.draws), len(prior.draws) - 1).astype(int)
        return np.asarray(prior.ordered[rows])
    low, high = prior.bounds
    return np.asarray(low + (high - low) * ndtr(scores))


def _centred(points: Array) -> Array:
    return np.asarray(points - points.mean(axis=-1, keepdims=True))


def _by_part(points: Array, rows: Array) -> Array:
    """By part, coordinate and particle, about each part's mean."""
    return _centred(points.take(rows, axis=1).swapaxes(0, 1))


def halves(points: Array, times: int) -> Array:
    """The particles of each part, after cutting every part across its longest side so many times.

    `points` has a row for each coordinate, and a multiple of `PARTS` columns.
    """
    rows, points = np.arange(points.shape[1])[None], np.ascontiguousarray(points, dtype=np.float32)
    for _ in range(times):
        parts = _by_part(points, rows)
        longest = np.linalg.eigh(parts @ parts.mT)[1][:, None, :, -1]
        order = np.argpartition((longest @ parts)[:, 0], rows.shape[1] // 2, axis=1)
        order += rows.shape[1] * np.arange(len(rows))[:, None]
        rows = rows.take(order).reshape(2 * len(rows), -1)
    return rows
