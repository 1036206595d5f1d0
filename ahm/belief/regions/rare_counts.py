"""Bayes' theorem by quadrature, for a count that few of a part's rows explain.

Resampling would leave copies of those few, and could not get beyond them to a count that is farther
out. So the level's distribution is taken as a smooth one, with the part's own mean and sd and the
shape that all parts have together. Beyond the pooled rows it goes on as a normal tail. Each row
then moves to its own quantile of the posterior.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from ahm.belief.observation import Observation
from ahm.belief.regions.parts import Standard, centred
from ahm.belief.regions.scale import Scale
from ahm.belief.summary import strata
from ahm.results import Array

_KNOTS, _KNOTS_FOR_A_TAIL, _ROWS_IN_A_TAIL = 49, 8, 10
_FARTHEST = 30.0
_CELLS, _REACH_IN_SDS = 128, 8


def by_quadrature(
    block: Array, parts: Array, count: Observation, scale: Scale
) -> tuple[Array, Array, Array]:
    """Some parts of a block after the count, their log likelihoods, and their rows' chances.

    The block is by part, quantity and row: a level, and then parameters that follow it.
    The chances are a parabola through the true ones, which keeps what they say of the spread.
    """
    every, new = Standard(block[:, :1]), block[parts]
    shape, old, sds = _shape(every.scores), new[:, 0].copy(), every.root[parts, 0]
    means, edges = old.mean(axis=1, keepdims=True), _edges(old, count, scale)

    def normal_scores(levels: Array) -> Array:
        return np.asarray(np.interp((levels - means) / sds, *shape))

    middles = scale.animals((edges[1:] + edges[:-1]) / 2)
    logs = np.log(_masses(normal_scores(edges)))
    logs += count.log_likelihoods({count.survey.axis: middles})
    top = logs.max(axis=1, keepdims=True)
    totals = np.exp(logs - top).cumsum(axis=1)
    for level, own in zip(new[:, 0], totals, strict=True):
        level[level.argsort()] = np.interp(strata(len(level)), np.append(0, own / own[-1]), edges)
    # On the level itself, one catastrophe would drag the parameters many sds along.
    before, after = normal_scores(old), normal_scores(new[:, 0])
    apart = centred(before)[..., None]
    new[:, 1:] += new[:, 1:] @ apart / (apart.mT @ apart + 1e-12) * (after - before)[:, None]
    widening = (after**2).mean(axis=1, keepdims=True) - 1
    chances = (1 + centred(before**2) * widening / 2) / old.shape[1]
    return new, top[:, 0] + np.log(totals[:, -1]), chances


def _shape(values: Array) -> tuple[Array, Array]:
    """Some quantiles of these values, and the normal distribution's at the same shares."""
    pooled = np.sort(values, axis=None)
    last = -ndtri(min(_ROWS_IN_A_TAIL / len(pooled), 0.1))
    normal = np.linspace(-last, last, _KNOTS)
    share, rows = np.modf(ndtr(normal) * len(pooled) - 0.5)
    below, above = (pooled.take(rows.astype(int) + k, mode="clip") for k in (0, 1))
    knots = below + share * (above - below) + 1e-6 * normal  # so that they rise
    ends, inner = knots[[0, -1]], knots[[_KNOTS_FOR_A_TAIL, -1 - _KNOTS_FOR_A_TAIL]]
    low, high = ends + (ends - inner) * (_FARTHEST - last) / (last + normal[_KNOTS_FOR_A_TAIL])
    return np.hstack([low, knots, high]), np.hstack([-_FARTHEST, normal, _FARTHEST])


def _edges(levels: Array, count: Observation, scale: Scale) -> Array:
    """Of cells that span the rows and the count, and are fine near the count."""
    sd = count.sd / count.survey.detection or 0.25  # a perfect tally still spans an animal
    near = count.estimate + sd * np.linspace(-_REACH_IN_SDS, _REACH_IN_SDS, _CELLS + 1)
    near = scale.level(np.maximum(near, 0))
    span = np.linspace(min(levels.min(), near[0]), max(levels.max(), near[-1]), 2 * _CELLS + 1)
    return np.union1d(near, span).astype(float)


def _masses(scores: Array) -> Array:
    """Of the cells between normal scores. The outer ones have the tails too."""
    scores[:, 0], scores[:, -1] = -np.inf, np.inf
    masses = np.where(scores[:, 1:] > 0, -np.diff(ndtr(-scores)), np.diff(ndtr(scores)))
    return np.asarray(np.maximum(masses, 1e-300))
