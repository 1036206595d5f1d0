"""The filter over several units. Every unit's counts teach the one set of model weights."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ahm.belief.filter import Lesson, weighed
from ahm.belief.regions.ensemble import COMMON_SD, TOTAL, Ensemble
from ahm.belief.regions.model_filter import ModelFilter, Pass
from ahm.belief.regions.series import Year, counts_in
from ahm.belief.regions.wild_counts import Judge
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
    """By model, whether its reruns have failed to settle its parameters."""

    @property
    def weights(self) -> Array:
        """The model weights."""
        return normalise(self.log_weights)[0]


def run_filter(years: Sequence[Year], start: Filtered, seed: int) -> Iterator[Filtered]:
    """Filter each year in turn, from the priors."""
    run, now = _Filter(years, start.ensembles, seed), start
    for index in range(len(years)):
        yield (now := run.year(now, index))


class _Filter:
    def __init__(self, years: Sequence[Year], priors: Sequence[Ensemble], seed: int) -> None:
        widest = np.max(priors[0].common_sd) * (COMMON_SD in priors[0].shared.priors)
        tops = [own.states[own.species].max for own in priors[0].program.programs.values()]
        self.years, self.judge = years, Judge(years, widest, tops)
        self.models = [ModelFilter(each, model, seed) for model, each in enumerate(priors)]
        is_safe = all(each.is_built_in for each in priors[0].program.populations)
        self.is_worth_threads = is_safe and any(each.has_unknowns for each in priors)

    def year(self, before: Filtered, index: int) -> Filtered:
        year = self.years[index]
        predicted = [each.predicted(index, year) for each in self.models if index]
        possible = [e for e, w in zip(predicted, before.log_weights, strict=False) if w > -np.inf]
        lessons, tails = self.judge.lessons(index, possible, before.started)
        now = replace(before, predicted=predicted, lessons=lessons, tails=tails)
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
