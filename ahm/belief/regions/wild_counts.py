"""What to make of each of a year's counts, and above all of those that no model foresaw.

A lone wild count is set aside if the next is nearer the old state, and else starts its unit again.
Wild counts of most units on one side are one event, and are judged together. Otherwise one of them
would teach a disastrous common year that the rest were thrown out for showing.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ahm.belief.filter import UNEXPLAINED, Lesson
from ahm.belief.regions.ensemble import TOTAL, Ensemble
from ahm.belief.regions.series import Year, counts_in

SURPRISING = 0.01
_SHOCK = 1e-4
"""The particles cannot tell a common year's chance from 0 below this."""


@dataclass(frozen=True)
class Judge:
    """Of one series."""

    years: Sequence[Year]
    widest_common_sd: float
    """That the prior allows, or 0 if it is known."""

    def lessons(
        self, index: int, possible: Sequence[Ensemble], started: frozenset[int]
    ) -> tuple[dict[int, Lesson], dict[int, float]]:
        """Each count's lesson, and its greatest chance under these models' predictions."""
        year, lessons, tails, foreseen = self.years[index], dict[int, Lesson](), {}, {}
        is_partial = len(started) < len(year.units) or any(s.restarts for s in year.units)
        for place, count in counts_in(year).items():
            if _restarts(year, place) or (place == TOTAL and is_partial):
                lessons[place] = "start"
                continue
            truths, chances = (
                [e.abundance_of(place) for e in possible],
                possible[0].units[0].chances,
            )
            tails[place] = max(count.tail({count.survey.axis: x}, chances) for x in truths)
            lessons[place], foreseen[place] = "learned", float(np.mean(truths))
            if tails[place] <= UNEXPLAINED:
                is_a_slip = self._is_undone(index, place, foreseen[place])
                lessons[place] = "set aside" if is_a_slip else "unexplained"
        return lessons | self._of_a_shock(index, tails, foreseen), tails

    def _of_a_shock(
        self, index: int, tails: Mapping[int, float], foreseen: Mapping[int, float]
    ) -> dict[int, Lesson]:
        counts = counts_in(self.years[index])
        logs = {
            place: np.log(max(counts[place].estimate, 1e-9) / max(foreseen[place], 1e-9))
            for place, tail in tails.items()
            if tail < SURPRISING
        }
        hit = max(([k for k, x in logs.items() if x * side > 0] for side in (-1, 1)), key=len)
        least = min((tails[place] for place in hit), default=1)
        if len(hit) < max(len(tails) / 2, 2) or least > _SHOCK:
            return {}
        if sum(self._is_undone(index, place, foreseen[place]) for place in hit) > len(hit) / 2:
            return dict.fromkeys(hit, "set aside")
        reach = -ndtri(UNEXPLAINED / 2) * self.widest_common_sd
        is_explained = least > UNEXPLAINED or abs(np.median([logs[k] for k in hit])) < reach
        return dict.fromkeys(hit, "learned" if is_explained else "unexplained")

    def _is_undone(self, index: int, place: int, foreseen: float) -> bool:
        """Whether the next count is nearer to what was foreseen than to this year's."""
        wild = counts_in(self.years[index])[place].estimate
        for year in self.years[index + 1 :]:
            counts = {k: count.estimate for k, count in counts_in(year).items()}
            is_new = _restarts(year, place)
            if place == TOTAL and TOTAL not in counts and len(counts) == len(year.units):
                counts[TOTAL], is_new = sum(counts.values()), any(s.restarts for s in year.units)
            if place in counts:
                old, new, then = np.sqrt([foreseen, wild, counts[place]])
                return not is_new and bool(abs(then - old) < abs(then - new))
        return False


def _restarts(year: Year, place: int) -> bool:
    return year.total_restarts if place == TOTAL else bool(year.units[place].restarts)
