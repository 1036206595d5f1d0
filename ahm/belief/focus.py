"""Going over the counts again, with the parameters held where they now seem to lie.

Many counts narrow a vague prior to a thousandth of its room, and later counts may pull it where
earlier ones left no rows. A rerun starts with all its rows around that place instead. After each
year they are tilted back to it, by a weight whose log is linear in the scores. At the end they are
weighed by

    prior / (start x all the tilts),

which leaves the true posterior and likelihood. So a poor focus costs precision only. Holding the
spread as well would be unstable, as its weights would feed the tails.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

import numpy as np
from numpy.random import Generator
from scipy.special import ndtri

from ahm.belief.summary import strata
from ahm.results import Array

_SHARE_OF_WHAT_IS_KNOWN = 1 / 3
"""A rerun starts with this much of the precision that the counts have added. They add it again."""
_MOST_NARROWING, _MOST_NARROWING_IN_DOUBT = 10, 2
_MISSED = 4.0
"""A rerun that ends so far from its focus rests on a few rows, and its likelihood on luck."""
_ROWS_FOR_A_PARAMETER = 50
_MOST_RERUNS = 5
"""Of all the years so far. Where sampling alone moves the parameters, there would be no end."""

Run = TypeVar("Run")
Steering: TypeAlias = Callable[[Array, Array], Array]
"""From the rows' scores and their chances after a year's counts, the logs of further weights."""


@dataclass(frozen=True)
class Focus:
    """A normal distribution of the parameters' scores, which have a row each."""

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

    def shift_to(self, other: "Focus") -> float:
        """The square of how many of its own sds the other's mean is away."""
        return float(np.square(np.linalg.solve(self.root, other.mean - self.mean)).sum())

    def distance_to(self, other: "Focus") -> float:
        """Roughly the log of how many rows drawn here it takes to be worth one of the other's."""
        root = np.linalg.solve(self.root, other.root)
        narrowing = ((root**2).sum() - len(root)) / 2 - np.log(root.diagonal()).sum()
        return self.shift_to(other) + float(narrowing)

    def moved_to(self, now: "Focus", is_in_doubt: bool) -> "Focus":
        """A sample that has come down to a few rows is too narrow, so some of this spread stays.

        One in doubt disagrees with this on the same counts, so the way between them is kept too.
        """
        way = (now.mean - self.mean)[:, None] / 2 * is_in_doubt
        kept = self.root / (_MOST_NARROWING_IN_DOUBT if is_in_doubt else _MOST_NARROWING)
        roots = np.hstack([now.root, kept, way])
        return Focus(now.mean, np.linalg.cholesky(roots @ roots.T))


class Hold:
    """One rerun's start and tilts. Both methods give the log of a weight for each row."""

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


class Watch:
    """Looks at one model's parameters after each year, and has its filter rerun when need be."""

    def __init__(self, prior: Array, is_too_far: Callable[[Sequence[Focus], Focus], bool]) -> None:
        """`is_too_far` is given the last run's focus and each posterior since, and the latest."""
        rows, parameters = prior.shape
        self._earlier = [Focus.on(prior)] if rows >= _ROWS_FOR_A_PARAMETER * parameters > 0 else []
        self._prior, self._is_too_far, self._years_rerun = prior, is_too_far, 0
        self.is_unsettled = False
        """Whether it needs another rerun, and has had as many as it may."""

    def followed(
        self, run: Run, year: int, scores: Callable[[Run], Array], rerun: Callable[[Hold, int], Run]
    ) -> Run:
        """This run of the years from 0 to `year`, or a better one. Each rerun is given a seed."""
        if not self._earlier:
            return run
        focus, is_in_doubt = self._earlier[-1], False
        now = latest = Focus.on(scores(run))
        while self._is_too_far(self._earlier, now) and self._years_rerun < _MOST_RERUNS * year:
            focus, is_in_doubt = focus.moved_to(latest, is_in_doubt), True
            self._years_rerun += year
            again = rerun(Hold(focus, Focus.on(self._prior)), self._years_rerun)
            latest = Focus.on(scores(again))
            if focus.distance_to(latest) < _MISSED:
                run, now, self._earlier = again, latest, [focus]
        self.is_unsettled = self._is_too_far(self._earlier, now)
        self._earlier.append(now)
        return run
