"""A distribution in brief."""

from dataclasses import dataclass

import numpy as np

from ahm.results import Array

_LONG_STRETCH = 1000
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Summary:
    """A quantity's mean, sd and 95% range."""

    mean: float
    sd: float
    lower: float
    upper: float

    @classmethod
    def of(cls, values: Array, chances: Array) -> "Summary":
        """Summarise a weighted sample."""
        mean = float(chances @ values)
        lower, upper = quantiles(values, chances, np.array([0.025, 0.975])).tolist()
        sd = float(np.sqrt(chances @ (values - mean) ** 2))
        return cls(0.0 if abs(mean) < _ROUNDING * sd else mean, sd, lower, upper)


def quantiles(values: Array, chances: Array, shares: Array) -> Array:
    """The values that have these shares of a weighted sample at or under them."""
    cuts = np.flatnonzero(np.diff(chances)) + 1
    if len(cuts) * _LONG_STRETCH < len(values):
        # For stretches of equal chance, such as each model's particles, this is much quicker.
        values = np.concatenate([np.sort(part) for part in np.split(values, cuts)])
        order = np.argsort(values, kind="stable")
    else:
        order = np.argsort(values)
    return np.asarray(values[order[rows_at(chances[order], shares)]])


def rows_at(chances: Array, shares: Array) -> Array:
    """The rows at which the running total of the chances reaches each share."""
    return np.asarray(np.minimum(np.searchsorted(np.cumsum(chances), shares), len(chances) - 1))


def strata(size: int, offset: float = 0.5) -> Array:
    """One share from each of `size` equal parts of 0 to 1."""
    return (np.arange(size) + offset) / size


def log_of(chances: Array) -> Array:
    """Their logs, with minus infinity for a chance of 0."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(chances))


def normalise(log_weights: Array) -> tuple[Array, float]:
    """Weights that add up to 1 and the log of their total, from logs that may underflow."""
    top = log_weights.max()
    weights = np.exp(log_weights - top)
    return weights / weights.sum(), float(top + np.log(weights.sum()))
