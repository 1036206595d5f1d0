"""What to make of each of a year's counts, and above all of those that no model foresaw.

A lone wild count is set aside if the next is nearer the old state, and else starts its unit again.
A total is also set aside if it would leave the uncounted units no animals, or overflow their grids.
Wild counts of most units on one side are one event, and are judged together. Otherwise one of them
would teach a disastrous common year that the rest were thrown out for showing.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ahm.belief.cautions import SURPRISING
from ahm.belief.filter import UNEXPLAINED, Lesson
from ahm.belief.observation import Observation
from ahm.belief.regions.ensemble import TOTAL, Ensemble
from ahm.belief.regions.series import Year, counts_in

_SHOCK = 1e-4
"""The particles cannot tell a common year's chance from 0 below this."""
_FAR_IN_SDS = -ndtri(UNEXPLAINED / 2)


@dataclass(frozen=True)
class Judge:
    """Of one series."""

    years: Sequence[Year]
    widest_common_sd: float
    """That the prior allows, or 0 if it is known."""
    tops: Sequence[float]
    """Of the units' grids."""

    def lessons(
        self, index: int, possible: Sequence[Ensemble], started: frozenset[int]
    ) -> tuple[dict[int, Lesson], dict[int, float]]:
        """Each count's lesson, and its greatest chance under these models' predictions."""
        year, lessons, tails = self.years[index], dict[int, Lesson](), dict[int, float]()
        is_partial = len(started) < len(year.units) or any(s.restarts for s in year.units)
        for place, count in counts_in(year).items():
            if _restarts(year, place) or (place == TOTAL and is_partial):
                lessons[place] = "start"
                continue
            tails[place], lessons[place] = _tail(count, place, possible), "learned"
            if tails[place] <= UNEXPLAINED:
                is_a_slip = self._is_undone(index, place, possible)
                lessons[place] = "set aside" if is_a_slip else "unexplained"
        if lessons.get(TOTAL) in ("start", "unexplained") and self._is_impossible(year, lessons):
            lessons[TOTAL] = "set aside"
        return lessons | self._of_a_shock(index, tails, possible), tails

    def _is_impossible(self, year: Year, lessons: Mapping[int, Lesson]) -> bool:
        """Whether a total that would start the uncounted units is at odds with the others'."""
        counts = counts_in(year)
        total, own = counts.pop(TOTAL), sum(count.estimate for count in counts.values())
        if lessons[TOTAL] == "start":
            sds = [float(total.survey.sd(np.asarray(own))), *(c.sd for c in counts.values())]
            return bool(own - total.estimate > _FAR_IN_SDS * np.linalg.norm(sds))
        room = sum(top for unit, top in enumerate(self.tops) if unit not in counts)
        return bool(counts) and not 0 < total.estimate - own <= room

    def _of_a_shock(
        self, index: int, tails: Mapping[int, float], possible: Sequence[Ensemble]
    ) -> dict[int, Lesson]:
        counts = counts_in(self.years[index])
        logs = {
            place: np.log(max(counts[place].estimate, 1e-9) / max(_mean(place, possible), 1e-9))
            for place, tail in tails.items()
            if tail < SURPRISING
        }
        hit = max(([k for k, x in logs.items() if x * side > 0] for side in (-1, 1)), key=len)
        least = min((tails[place] for place in hit), default=1)
        if len(hit) < max(len(tails) / 2, 2) or least > _SHOCK:
            return {}
        if sum(self._is_undone(index, place, possible) for place in hit) > len(hit) / 2:
            return dict.fromkeys(hit, "set aside")
        change = float(np.median([logs[place] for place in hit]))
        is_common = abs(change) < _FAR_IN_SDS * self.widest_common_sd and all(
            _tail(counts[place], place, possible, np.exp(change)) > UNEXPLAINED for place in tails
        )
        return dict.fromkeys(hit, "learned" if is_common or least > UNEXPLAINED else "unexplained")

    def _is_undone(self, index: int, place: int, possible: Sequence[Ensemble]) -> bool:
        """Whether the next count is nearer to what was foreseen than to this year's."""
        wild = counts_in(self.years[index])[place].estimate
        for year in self.years[index + 1 :]:
            counts = {k: count.estimate for k, count in counts_in(year).items()}
            is_new = _restarts(year, place)
            if place == TOTAL and TOTAL not in counts and len(counts) == len(year.units):
                counts[TOTAL], is_new = sum(counts.values()), any(s.restarts for s in year.units)
            if place in counts:
                old, new, then = np.sqrt([_mean(place, possible), wild, counts[place]])
                return not is_new and bool(abs(then - old) < abs(then - new))
        return False


def _tail(count: Observation, place: int, possible: Sequence[Ensemble], factor: float = 1) -> float:
    """Under the model that is least surprised, if the truth were so many times what it foresaw."""
    axis, chances = count.survey.axis, possible[0].units[0].chances
    return max(count.tail({axis: factor * each.abundance_of(place)}, chances) for each in possible)


def _mean(place: int, possible: Sequence[Ensemble]) -> float:
    return float(np.mean([each.abundance_of(place) for each in possible]))


def _restarts(year: Year, place: int) -> bool:
    return year.total_restarts if place == TOTAL else bool(year.units[place].restarts)
