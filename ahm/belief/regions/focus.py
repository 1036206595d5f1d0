"""Going over the counts again, with the shared parameters held where they now seem to lie.

Many counts narrow a vague prior to a thousandth of its room, and later counts may pull it where
earlier ones left no rows. A replay starts with all its rows around that place instead. After each
year they are tilted back to it, by a weight whose log is linear in the scores. At the end they are
weighed by

    prior / (start x all the tilts),

which leaves the true posterior and likelihood. So a poor focus costs precision only. Holding the
spread as well would be unstable, as its weights would feed the tails.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.special import ndtri

from ahm.belief.summary import strata
from ahm.results import Array

_SHARE_OF_WHAT_IS_KNOWN = 1 / 3
"""A replay starts with this much of the precision that the counts have added. They add it again."""
_MOST_NARROWING = 10


@dataclass(frozen=True)
class Focus:
    """A normal distribution of the shared parameters' scores, which have a row each."""

    mean: Array
    root: Array

    @classmethod
    def on(cls, scores: Array, chances: Array | None = None) -> "Focus":
        """With a sample's mean and covariance."""
        mean = np.average(scores, axis=0, weights=chances)
        spread = np.atleast_2d(np.cov(scores.T, aweights=chances, bias=True))
        return cls(mean, np.linalg.cholesky(spread + 1e-8 * np.eye(len(mean))))

    def log_density(self, scores: Array) -> Array:
        """Less a constant that all have."""
        apart = (scores - self.mean) @ np.linalg.inv(self.root).T
        return np.asarray(-np.vecdot(apart, apart) / 2 - np.log(self.root.diagonal()).sum())

    def drawn(self, size: int, rng: Generator) -> Array:
        """A Latin hypercube."""
        scores = rng.permuted(np.tile(ndtri(strata(size)), (len(self.mean), 1)), axis=1)
        return np.asarray(self.mean + (self.root @ scores).T)

    def distance_to(self, scores: Array) -> float:
        """Roughly the log of how many rows drawn here it takes to be worth one of this sample."""
        now = Focus.on(scores)
        shift = np.linalg.solve(self.root, now.mean - self.mean)
        root = np.linalg.solve(self.root, now.root)
        narrowing = ((root**2).sum() - len(root)) / 2 - np.log(root.diagonal()).sum()
        return float(shift @ shift + narrowing)

    def moved_to(self, scores: Array, is_in_doubt: bool) -> "Focus":
        """A sample that has come down to a few rows is too narrow, so some of this spread stays.

        One in doubt disagrees with this on the same counts, so the way between them is kept too.
        """
        now = Focus.on(scores)
        way = (now.mean - self.mean)[:, None] / 2 * is_in_doubt
        roots = np.hstack([now.root, self.root / _MOST_NARROWING, way])
        return Focus(now.mean, np.linalg.cholesky(roots @ roots.T))


class Hold:
    """One replay's start and tilts. Both methods give the log of a weight for each row."""

    def __init__(self, focus: Focus, prior: Focus) -> None:
        relative = np.linalg.solve(prior.root, focus.root)
        variances, directions = np.linalg.eigh(relative @ relative.T)
        added = np.maximum(1 / variances - 1, 0)
        root = prior.root @ directions / np.sqrt(1 + _SHARE_OF_WHAT_IS_KNOWN * added)
        self.start = Focus(focus.mean, np.linalg.cholesky(root @ root.T))
        self._prior, self._tilts = prior, np.zeros(len(focus.mean))

    def tilted(self, scores: Array, chances: Array) -> Array:
        """Back toward the start, by at most one sd, as there are few rows farther off."""
        now = Focus.on(scores, chances)
        apart = np.linalg.solve(now.root, self.start.mean - now.mean)
        tilt = np.linalg.solve(now.root.T, apart / max(float(np.linalg.norm(apart)), 1))
        self._tilts += tilt
        return np.asarray((scores - self.start.mean) @ tilt)

    def released(self, scores: Array, chances: Array) -> Array:
        """Undo the start and the tilts."""
        logs = self._prior.log_density(scores) - self.start.log_density(scores)
        return np.asarray(logs - (scores - self.start.mean) @ self._tilts)
