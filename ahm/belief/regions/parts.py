"""Regression and resampling within each part of a sample, for all parts at once.

A table here is by part, quantity and row, and likelihoods and chances are by part and row. Tables
are in single precision, which is far finer than their sampling error and much quicker.
"""

import numpy as np
from numpy.random import Generator

from ahm.results import Array

_LEAST_VARIANCE, _ROUNDING = 1e-10, 1e-5
_FARTHEST, _STEPS_TO_AN_SD = 16, 2**16


def centred(table: Array) -> Array:
    """About each part's means."""
    return np.asarray(table - table.mean(axis=-1, keepdims=True))


class Standard:
    """Quantities in standard form: each less its regression on those before it, with an sd of 1."""

    def __init__(self, table: Array) -> None:
        apart = centred(table)
        spread = (apart @ apart.mT / table.shape[-1]).astype(float)
        spread += np.eye(table.shape[1]) * (_ROUNDING * spread + _LEAST_VARIANCE)
        root = np.linalg.cholesky(spread)
        self.root, self.scaling = root.astype(np.float32), np.linalg.inv(root).astype(np.float32)
        self.scores = centred(self.scaling @ apart)  # again, as a tiny sd magnifies rounding

    def slopes(self, table: Array) -> Array:
        """Of other quantities on these scores."""
        return np.asarray(table @ self.scores.mT / table.shape[-1])

    def order(self) -> Array:
        """The rows along a path through the sample: in bands of the first score, and so on."""
        parts, quantities, size = self.scores.shape
        rows = np.arange(parts * size).reshape(parts, size)
        bands = 2 ** int(np.log2(size) / quantities)
        steps = (np.clip(self.scores, -_FARTHEST, _FARTHEST) * _STEPS_TO_AN_SD).astype(np.int64)
        for index, own in enumerate(steps.swapaxes(0, 1)):
            # Sorting a number that ends in its row is several times quicker than `argsort`.
            keys = (own.ravel().take(rows) if index else own) << 32 | rows
            keys.sort(axis=1)
            rows = (keys & 2**32 - 1).reshape(len(rows) * np.gcd(bands, rows.shape[1]), -1)
        return rows.ravel()


def at_rows(table: Array, rows: Array) -> Array:
    """With other rows, which are numbered through all parts."""
    parts, quantities, size = table.shape
    by_quantity = table.swapaxes(0, 1).reshape(quantities, -1)
    return by_quantity.take(rows, axis=1).reshape(quantities, parts, size).swapaxes(0, 1)


def weighed(log_likelihoods: Array, fewest: float) -> tuple[Array, Array, Array]:
    """The rows' chances, the log of each part's likelihood, and the parts that have too few rows.

    In those, under `fewest` explain the count, and the chances are those of a less precise one.
    """
    top = log_likelihoods.max(axis=1, keepdims=True)
    logs = (log_likelihoods - top).astype(np.float32)
    chances, short = np.exp(logs), np.zeros(len(logs), dtype=bool)
    evidence = top[:, 0] + np.log(chances.mean(axis=1))
    while (few := chances.sum(axis=1) ** 2 < fewest * np.vecdot(chances, chances)).any():
        logs[few] *= 0.7
        chances[few], short = np.exp(logs[few]), short | few
    return chances / chances.sum(axis=1, keepdims=True), evidence, np.flatnonzero(short)


def resampled(order: Array, chances: Array, rng: Generator) -> Array:
    """Each part's rows, drawn systematically along this order."""
    totals = np.cumsum(chances.take(order).reshape(chances.shape), axis=1, dtype=float)
    offsets = rng.uniform(0.001, 0.999, (len(totals), 1))
    ends = totals * (chances.shape[1] / totals[:, -1:]) + offsets
    return order.repeat(np.diff(ends.astype(int), prepend=0).ravel())
