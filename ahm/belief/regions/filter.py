"""The filter over several units. Every unit's counts teach the one set of model weights."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ahm.belief.filter import UNEXPLAINED, Lesson, weighed
from ahm.belief.observation import Observation
from ahm.belief.regions.ensemble import TOTAL, Ensemble
from ahm.belief.regions.model_filter import ModelFilter, Pass
from ahm.belief.regions.series import Year
from ahm.belief.summary import normalise
from ahm.results import Array
from ahm.threads import side_by_side


@dataclass(frozen=True)
class Filtered:
    """The filter after one year. Its dictionaries are by the place of a unit, or `TOTAL`."""

    log_weights: Array
    ensembles: list[Ensemble]
    started: frozenset[int] = frozenset()
    """The units of which some count has told."""
    predicted: list[Ensemble] = field(default_factory=list)
    lessons: dict[int, Lesson] = field(default_factory=dict)
    tails: dict[int, float] = field(default_factory=dict)
    """The greatest chance that any model gave a count so far from its prediction."""
    noise: tuple[float, ...] = ()
    """By model, the sum of `Assimilated.noise`."""
    unsettled: tuple[bool, ...] = ()
    """By model, whether its reruns have failed to settle its shared parameters."""

    @property
    def weights(self) -> Array:
        """The model weights."""
        return normalise(self.log_weights)[0]


def run_filter(years: Sequence[Year], start: Filtered, seed: int) -> Iterator[Filtered]:
    """Filter each year in turn, from the priors."""
    run, now = _Filter(years, start.ensembles, seed), start
    for index in range(len(years)):
        yield (now := run.year(now, index))


def counts_in(year: Year) -> dict[int, Observation]:
    """The units' counts, and last any of the total."""
    each = enumerate(year.units)
    found = {unit: count for unit, step in each for count in step.observations.values()}
    return found | ({TOTAL: year.total} if year.total else {})


class _Filter:
    def __init__(self, years: Sequence[Year], priors: Sequence[Ensemble], seed: int) -> None:
        self.years = years
        self.models = [ModelFilter(each, model, seed) for model, each in enumerate(priors)]
        is_safe = all(each.is_built_in for each in priors[0].program.populations)
        self.is_worth_threads = is_safe and any(each.has_unknowns for each in priors)

    def year(self, before: Filtered, index: int) -> Filtered:
        year = self.years[index]
        predicted = [each.predicted(index, year) for each in self.models if index]
        now = self._judged(replace(before, predicted=predicted), index)
        counts = _pass_of(now, index, year)
        done = side_by_side(
            lambda model: self.models[model].learned(counts, predicted[model] if index else None),
            range(len(self.models)),
            self.is_worth_threads,
        )
        now = replace(
            now,
            ensembles=[each.ensemble for each in done],
            started=now.started.union(*(units for _, units in counts.fresh.values())),
            noise=tuple(each.noise for each in done),
            unsettled=tuple(each.watch.is_unsettled for each in self.models),
        )
        if counts.used:
            evidence = np.array([each.evidence for each in done])
            now = replace(now, log_weights=weighed(now.log_weights, evidence, year.teaches))
        if not year.teaches.any():
            used: dict[int, Lesson] = dict.fromkeys(counts.used, "already used")
            now = replace(now, lessons=now.lessons | used)
        return now

    def _judged(self, now: Filtered, index: int) -> Filtered:
        """What to make of each count."""
        year, tails, lessons = self.years[index], {}, dict[int, Lesson]()
        possible = [e for e, w in zip(now.predicted, now.log_weights, strict=False) if w > -np.inf]
        is_partial = len(now.started) < len(year.units) or any(s.restarts for s in year.units)
        for place, count in counts_in(year).items():
            if (
                (year.total_restarts or is_partial)
                if place == TOTAL
                else year.units[place].restarts
            ):
                lessons[place] = "start"
                continue
            truths = [each.abundance_of(place) for each in possible]
            chances = possible[0].units[0].chances
            tails[place] = max(count.tail({count.survey.axis: x}, chances) for x in truths)
            lessons[place] = "learned"
            if tails[place] <= UNEXPLAINED:
                is_a_slip = self._next_count_favours(float(np.mean(truths)), count, place, index)
                lessons[place] = "set aside" if is_a_slip else "unexplained"
        return replace(now, lessons=lessons, tails=tails)

    def _next_count_favours(self, truth: float, wild: Observation, place: int, index: int) -> bool:
        """Whether the next count is nearer to what was believed than to a wild one."""
        for year in self.years[index + 1 :]:
            if later := counts_in(year).get(place):
                old, new, then = np.sqrt([truth, wild.estimate, later.estimate])
                is_new = year.total_restarts if place == TOTAL else year.units[place].restarts
                return not is_new and bool(abs(then - old) < abs(then - new))
        return False


def _pass_of(now: Filtered, index: int, year: Year) -> Pass:
    """A first count of the total starts the units that have none of their own."""
    uncounted = [unit for unit in range(len(year.units)) if unit not in now.lessons]
    unknown = [unit for unit in uncounted if unit not in now.started] or uncounted
    counts = counts_in(year).items()
    used = {place: count for place, count in counts if now.lessons[place] == "learned"}
    fresh = {
        place: (count, unknown if place == TOTAL else [place])
        for place, count in counts
        if now.lessons[place] in ("start", "unexplained")
    }
    return Pass(index, year, used, fresh)
