"""Going over the counts again, with the parameters held where they now seem to lie.

Many counts narrow a vague prior to a thousandth of its room, and later counts may pull it where
earlier ones left no rows. A rerun starts with all its rows around that place instead. After each
year they are tilted and squeezed back to it, by a weight whose log is a parabola in the scores. At
the end they are weighed by

    prior / (start x all those weights),

which leaves the true posterior and likelihood. So a poor focus costs precision only. A squeeze is
given back as the counts take over, but never more: weights that widened would feed the tails.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias, TypeVar

import numpy as np
from numpy.random import Generator
from scipy.special import ndtri

from ahm.belief.summary import strata
from ahm.results import Array

_SHARE_OF_WHAT_IS_KNOWN = 0.5
"""A rerun keeps its rows within at least this much of the precision that the counts have added."""
_MOST_NARROWING, _MOST_NARROWING_IN_DOUBT = 10, 2
_STEP = -0.25, 1.0
"""How much of a sample's precision one year's weights may take away, and add."""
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

    @property
    def precision(self) -> Array:
        """The inverse of its covariance."""
        return np.asarray(np.linalg.inv(self.root @ self.root.T))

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
    """One rerun's start, and the weights that keep its rows there. Those are given as logs."""

    def __init__(self, focus: Focus, prior: Focus, starts_narrow: bool = True) -> None:
        relative = np.linalg.solve(prior.root, focus.root)
        variances, directions = np.linalg.eigh(relative @ relative.T)
        added = np.maximum(1 / variances - 1, 0)
        root = prior.root @ directions / np.sqrt(1 + _SHARE_OF_WHAT_IS_KNOWN * added)
        self._widest = Focus(focus.mean, np.linalg.cholesky(root @ root.T))
        self.start = self._widest if starts_narrow else Focus(focus.mean, prior.root)
        self._prior, self._tilt = prior, np.zeros(len(focus.mean))
        self._squeeze = np.zeros_like(prior.root)

    def kept(self, scores: Array, chances: Array) -> Array:
        """Back toward the focus, by only so much as the rows at hand allow."""
        now = Focus.on(scores, chances)
        inverse = np.linalg.inv(now.root)
        shift = inverse @ (self.start.mean - now.mean)
        tilt = inverse.T @ shift / max(float(np.linalg.norm(shift)), 1)
        wanted = now.root.T @ (self._widest.precision - now.precision) @ now.root
        held = self.start.precision - self._prior.precision + self._squeeze
        held = now.root.T @ held @ now.root
        squeeze = inverse.T @ (_within(held + _within(wanted, *_STEP), 0, np.inf) - held) @ inverse
        self._tilt, self._squeeze = self._tilt + tilt, self._squeeze + squeeze
        return self._logs(scores, tilt, squeeze)

    def released(self, scores: Array, chances: Array) -> Array:
        """Undo the start and all the weights since."""
        logs = self._prior.log_density(scores) - self.start.log_density(scores)
        return np.asarray(logs - self._logs(scores, self._tilt, self._squeeze))

    def _logs(self, scores: Array, tilt: Array, squeeze: Array) -> Array:
        apart = scores - self.start.mean
        return np.asarray(apart @ tilt - np.vecdot(apart @ squeeze, apart) / 2)

    def steering(self, is_last: bool) -> Steering:
        """For one year."""
        return self.released if is_last else self.kept


def _within(matrix: Array, low: float, high: float) -> Array:
    """With its eigenvalues kept in a range."""
    sizes, directions = np.linalg.eigh(matrix)
    return np.asarray(directions * np.clip(sizes, low, high) @ directions.T)


@dataclass
class Course:
    """Where one group of parameters has been since the last rerun that held it."""

    prior: Focus
    is_too_far: Callable[[Sequence[Focus], Focus], bool]
    """Given `earlier`, and where they are now."""
    is_main: bool
    """Other groups start a rerun as wide as their prior, and only once one has gone too far."""
    earlier: list[Focus] = field(default_factory=list)
    """That rerun's focus, and each year's posterior."""


class Watch:
    """Looks at one model's parameters after each year, and has its filter rerun when need be."""

    def __init__(self) -> None:
        self._courses, self._years_rerun, self._holds_all = dict[int, Course](), 0, False
        self.is_unsettled = False
        """Whether it needs another rerun, and has had as many as it may."""

    def add(
        self,
        group: int,
        prior: Array,
        is_too_far: Callable[[Sequence[Focus], Focus], bool],
        is_main: bool = True,
    ) -> None:
        """Watch these scores too, if there are any, and enough rows to hold them."""
        if len(prior) >= _ROWS_FOR_A_PARAMETER * prior.shape[1] > 0:
            first = Focus.on(prior)
            self._courses[group] = Course(first, is_too_far, is_main, [first])

    def followed(
        self,
        run: Run,
        year: int,
        scores: Callable[[Run, int], Array],
        rerun: Callable[[Mapping[int, Hold], int], Run],
    ) -> Run:
        """This run of the years from 0 to `year`, or a better one. Each rerun is given a seed."""
        courses, is_in_doubt = self._courses.items(), False
        foci = {group: course.earlier[-1] for group, course in courses}
        now = latest = {group: Focus.on(scores(run, group)) for group in foci}
        while self._needs_one(now) and self._years_rerun < _MOST_RERUNS * year:
            foci = {k: focus.moved_to(latest[k], is_in_doubt) for k, focus in foci.items()}
            holds = {
                group: Hold(foci[group], course.prior, course.is_main)
                for group, course in courses
                if course.is_main or self._holds_all
            }
            self._years_rerun, is_in_doubt = self._years_rerun + year, True
            again = rerun(holds, self._years_rerun)
            latest = {group: Focus.on(scores(again, group)) for group in foci}
            if all(foci[group].distance_to(latest[group]) < _MISSED for group in holds):
                run, now = again, latest
                for group in holds:
                    self._courses[group].earlier = [foci[group]]
        for group, course in courses:
            course.earlier.append(now[group])
        return run

    def _needs_one(self, now: Mapping[int, Focus]) -> bool:
        far = [c for group, c in self._courses.items() if c.is_too_far(c.earlier, now[group])]
        self._holds_all |= not all(course.is_main for course in far)
        self.is_unsettled = bool(far)
        return self.is_unsettled


def drift(earlier: Sequence[Focus], now: Focus) -> float:
    """The greatest shift from an earlier posterior, less 1 for each parameter, as chance gives."""
    return max(each.shift_to(now) for each in earlier) - len(now.mean)
