"""Bayes' theorem for one year's counts of several units.

Weighing whole landscapes by all their counts would leave one, as the weights' variance grows
exponentially with the number of units (Snyder et al. 2008). So the counts are taken one at a time,
as in a serial ensemble filter (Anderson 2003). The counted unit is weighed and resampled as any
population is. The rest of each row moves by its regression on that unit, which passes on what the
count says of a common year, of neighbours and of shared parameters, and resamples none of them.

One regression for all rows would be wrong, as its slopes depend on the shared parameters: the
larger the yearly swing, the less one unit says of another. So the rows are cut into parts with
nearly the same shared parameters. Each takes in the counts apart, and is weighed by its likelihood.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.random import Generator

from ahm.belief.focus import Steering
from ahm.belief.observation import Observation
from ahm.belief.parameters import Parameters, halves, jittered
from ahm.belief.particles import Particles, effective_size
from ahm.belief.regions.ensemble import COMMON_SD, TOTAL, Ensemble
from ahm.belief.regions.parts import Standard, at_rows, centred, resampled, weighed
from ahm.belief.regions.rare_counts import by_quadrature
from ahm.belief.regions.scale import Scale
from ahm.belief.summary import normalise, rows_at, strata
from ahm.models.population import rows_of
from ahm.results import Array

_MOST_DRAWS, _MOST_UNITS_DRAWN = 8, 96
_FEWEST_IN_A_PART, _FEWEST_IN_ALL = 20, 200
_LEAST_TILT, _MOST_TILT = 0.2, 3.0


@dataclass(frozen=True)
class Assimilated:
    """One model after a year's counts."""

    ensemble: Ensemble
    evidence: float
    """The log of their likelihood."""
    noise: float
    """What they add to its sampling variance, about 1 for each ordinary count."""


def assimilated(
    last: Ensemble,
    advanced: Callable[[Ensemble], Ensemble],
    predicted: Ensemble,
    counts: Mapping[int, Observation],
    rng: Generator,
    steering: Mapping[int, Steering],
) -> Assimilated:
    """`predicted` is `last` a year on, and `advanced` draws that year again for some rows.

    `steering` is by the place of a unit for its own parameters, and `TOTAL` for the shared ones.
    """
    parts, draws = _parts(last.shared.scores.T), 1
    rarity = {k: _rarity(count, predicted.abundance_of(k)) for k, count in counts.items()}
    if last.has_unknowns:
        draws = _draws(sum(rarity.values()), len(last.units))
        predicted = advanced(last.rows(parts.repeat(draws)))
    work = _Assimilation(predicted, len(parts))
    # In a year that was bad for all, each count makes the next less of a surprise.
    for place in sorted(counts, key=rarity.__getitem__):
        if place == TOTAL:
            work.count_of_total(counts[place], rng)
        else:
            work.count_of_unit(place, counts[place], rng)
    work.note_the_year()
    for unit in sorted(steering.keys() - {TOTAL}):
        work.steered(unit, steering[unit], rng)
    logs = work.log_weights.ravel() - np.log(work.log_weights.size)
    if TOTAL in steering:
        logs += steering[TOTAL](work.shared_scores, normalise(logs)[0])
    chances, evidence = normalise(logs)
    # Next year's regressions move the copies apart. Jitter would loosen a shared parameter's tie
    # to the units' own, and a run of bad years would then favour the rows that it had broken.
    after = work.ensemble(rows_at(chances, strata(last.size, rng.random())))
    return Assimilated(after, evidence, max(sum(rarity.values()) / draws, len(counts)))


def _parts(scores: Array) -> Array:
    """The rows of each. More rows make more parts and larger ones, so that both errors shrink.

    By default one shared parameter has 8 parts, two have 16, and more have 32.
    """
    if not len(scores):
        return np.arange(scores.shape[1])[None]
    most = int(np.log2(scores.shape[1] / 7) / 2)
    times = min(max(most - max(5 - 2 * len(scores), 0), 3), most)
    return halves(scores / np.maximum(scores.std(axis=1, keepdims=True), 1e-12), times)


def _rarity(count: Observation, abundance: Array) -> float:
    """How many rows fail to explain a count, for each that does. Its sampling error follows."""
    chances, _ = normalise(count.log_likelihoods({count.survey.axis: abundance}))
    return max(len(chances) / effective_size(chances) - 1, 0)


def _draws(rarity: float, units: int) -> int:
    """How often to draw each row's year. The root gives the least error for the work."""
    return max(min(round(math.sqrt(rarity) / 2), _MOST_DRAWS, _MOST_UNITS_DRAWN // units), 1)


class _Assimilation:
    """One model's ensemble, with its parts one after another, while a year's counts are taken in.

    `_table` is by part, quantity and row. Its quantities are each unit's level and its parameters'
    scores; then the shared scores, and the year's common factor.
    """

    def __init__(self, ensemble: Ensemble, parts: int) -> None:
        self._before, self._came_from = ensemble, dict[int, Array]()
        self._scales = [
            Scale.suiting(animals, ensemble.step_of(unit))
            for unit, animals in enumerate(ensemble.abundance)
        ]
        units = zip(ensemble.units, ensemble.abundance, self._scales, strict=True)
        blocks = [[scale.level(x), *own.parameters.scores.T] for own, x, scale in units]
        blocks += [[*ensemble.shared.scores.T], [ensemble.last_factor]]
        ends = np.cumsum([0, *map(len, blocks)])
        *self._places, self._shared, _ = (slice(*pair) for pair in pairwise(ends))
        self._table = np.stack(
            [x.reshape(parts, -1) for block in blocks for x in block], axis=1, dtype=np.float32
        )
        self._sds = self._table.std(axis=2, keepdims=True) + 1e-9
        self._year, self._scores = self._table[:, -1].copy(), centred(self._table[:, self._shared])
        # Counts are not independent given `common_sd`, so `note_the_year` takes them together.
        self._scores = self._scores[:, [name != COMMON_SD for name in ensemble.shared.priors]]
        self.log_weights = np.zeros(self._year.shape)
        centres = np.column_stack([np.ones(parts), self._table[:, self._shared].mean(axis=2)])
        self._trend = centres @ np.linalg.pinv(centres)
        self._freedom = max(parts - centres.shape[1], 0)
        size = self._table.shape[2]
        self._fewest = min(max(_FEWEST_IN_ALL / parts, _FEWEST_IN_A_PART), size / 10)

    @property
    def shared_scores(self) -> Array:
        """By row and parameter."""
        return np.concatenate(self._table[:, self._shared].mT, dtype=float)

    def _animals(self, unit: int) -> Array:
        return self._scales[unit].animals(self._table[:, self._places[unit].start])

    def count_of_unit(self, unit: int, observation: Observation, rng: Generator) -> None:
        """Take in one unit's count."""
        place = self._places[unit]
        new, rows = self._given(self._table[:, place].copy(), self._scales[unit], observation, rng)
        self._table[:, place], self._came_from[unit] = new, rows
        self._sds[:, place] = new.std(axis=2, keepdims=True) + 1e-9

    def count_of_total(self, observation: Observation, rng: Generator) -> None:
        """Take in a count of all units together."""
        units = range(len(self._places))
        total = np.sum([*map(self._animals, units)], axis=0)
        scale = Scale.suiting(total.ravel(), self._before.step_of(TOTAL))
        new, _ = self._given(scale.level(total)[:, None], scale, observation, rng)
        sizes = np.array([*map(self._animals, units)]) + 1e-9  # in case all have died out
        sizes *= scale.animals(new[:, 0]) / sizes.sum(axis=0)
        for place, animals, own in zip(self._places, sizes, self._scales, strict=True):
            self._table[:, place.start] = own.level(animals)

    def steered(self, unit: int, steering: Steering, rng: Generator) -> None:
        """Weigh a unit's own parameters, as a count of them would."""
        old = self._table[:, self._places[unit]].copy()
        scores = np.concatenate(old[:, 1:].mT, dtype=float)
        logs = steering(scores, normalise(self.log_weights.ravel())[0]).reshape(len(old), -1)
        (chances, evidence, short), before = weighed(logs, self._fewest), Standard(old)
        new, rows = _resampled(old, before, chances, rng)
        self._weigh(before, evidence, chances, short)
        self._follow(before, new - old)
        self._table[:, self._places[unit]] = new
        self._came_from[unit] = self._came_from[unit][rows] if unit in self._came_from else rows

    def _given(
        self, old: Array, scale: Scale, count: Observation, rng: Generator
    ) -> tuple[Array, Array]:
        """A level and its parameters after a count, and the rows that they came from."""
        logs = count.log_likelihoods({count.survey.axis: scale.animals(old[:, 0])})
        (chances, evidence, short), before = weighed(logs, self._fewest), Standard(old)
        new, rows = _resampled(old, before, chances, rng, self._before.program.sampling.particles)
        if short.size:
            new[short], evidence[short], chances[short] = by_quadrature(old, short, count, scale)
        self._weigh(before, evidence, chances, short)
        self._follow(before, new - old)
        return new, rows

    def _weigh(self, before: Standard, evidence: Array, chances: Array, short: Array) -> None:
        """Each row by its part's likelihood, and by a line through the rows' over shared scores.

        The line is for what their regression leaves, which cannot see that they change a spread.
        """
        self.log_weights += evidence[:, None]
        if not self._scores.size:
            return
        rest = Standard(self._scores - before.slopes(self._scores) @ before.scores).scores
        line = ((rest @ chances[..., None]).mT @ rest)[:, 0]
        tilt = np.maximum(1 + line, _LEAST_TILT)
        tilt[short] = np.exp(np.minimum(line[short], _MOST_TILT))  # a rare count is too steep
        self.log_weights += np.log(tilt / tilt.mean(axis=1, keepdims=True))

    def _follow(self, before: Standard, change: Array) -> None:
        """Move every quantity by its regression on some.

        A part is too small to tell many slight correlations from chance. So they are drawn toward
        their trend over all parts, unless they stray from it by more than chance explains.
        """
        parts, _, size = self._table.shape
        slopes = before.slopes(self._table)
        if self._freedom:
            correlations = (slopes / self._sds).reshape(parts, -1)
            stray = correlations - self._trend @ correlations
            by_chance = (self._freedom + 2 * np.sqrt(2 * self._freedom)) / size
            stray *= by_chance / np.maximum((stray**2).sum(axis=0), by_chance)
            slopes -= stray.reshape(slopes.shape) * self._sds
        slopes = slopes @ before.scaling
        for own, each, moved in zip(self._table, slopes, change, strict=True):
            own += np.dot(each, moved)  # part by part, which fits in the processor's cache

    def note_the_year(self) -> None:
        """How good the year was for all, and how well that is known, teach `common_sd`."""
        if COMMON_SD not in self._before.shared.priors:
            return
        years = np.array([self._year, self._table[:, -1]], dtype=float) - 1
        precisions = 1 / np.maximum(years.var(axis=2, keepdims=True), 1e-12)
        before, now = precisions
        old, new = years.mean(axis=2, keepdims=True) * precisions
        doubt = 1 / np.maximum(now - before, 1e-3 * before)
        seen = np.where(now > 1.001 * before, doubt * (new - old), 0)
        spread = np.reshape(self._before.common_sd, self._year.shape) ** 2 + doubt
        logs = -(seen**2 / spread + np.log(spread)) / 2
        self.log_weights += logs - weighed(logs, 0)[1][:, None]

    def ensemble(self, rows: Array) -> Ensemble:
        """These rows as they now stand."""
        parts, within = np.divmod(rows, self._table.shape[2])
        table = self._table.swapaxes(0, 1)[:, parts, within].astype(float)
        chances, units = np.full(len(rows), 1 / len(rows)), []
        for unit, (own, place) in enumerate(zip(self._before.units, self._places, strict=True)):
            came_from = self._came_from[unit][rows] if unit in self._came_from else rows
            parameters = Parameters(own.parameters.priors, table[place][1:].T)
            state = rows_of(own.state, came_from) | parameters.values
            state[self._before.program.species] = self._scales[unit].animals(table[place.start])
            units.append(Particles(own.population, state, chances, parameters, len(rows)))
        shared = Parameters(self._before.shared.priors, table[self._shared].T)
        return replace(self._before, units=units, last_factor=None).with_shared(shared)


def _resampled(
    old: Array, before: Standard, chances: Array, rng: Generator, particles: int = 0
) -> tuple[Array, Array]:
    """A block by these chances, and the rows that it came from.

    Each row gets the new values that are most like its own. That keeps its curved ties, such as
    that of a shared growth rate and the unit's capacity, which a regression would lose.
    A sample that is worth so many `particles` before these chances gets jitter too.
    """
    order = before.order()
    drawn = resampled(order, chances, rng)
    new, nearest = at_rows(old, drawn), np.empty_like(order)
    distinct = particles * float((1 / np.vecdot(chances, chances)).sum()) / chances.size
    nearest[order] = (_spread_out(new, distinct, rng) if particles else Standard(new)).order()
    return at_rows(new, nearest), drawn[nearest]


def _spread_out(block: Array, distinct: float, rng: Generator) -> Standard:
    """Move the copies of a unit's parameters apart in place, as a lone population's are.

    In standard form the parts are alike, so together they have enough rows to keep a curved shape.
    """
    standard = Standard(block)
    if (apart := standard.scores[:, 1:]).size:
        pooled = np.concatenate(standard.scores, axis=1)
        moves = jittered(pooled[1:], pooled[:1], distinct, rng) - pooled[1:]
        moves = centred(moves.reshape(apart.shape[1], len(apart), -1).swapaxes(0, 1))
        block[:, 1:] += standard.root[:, 1:, 1:] @ moves
        apart += moves
    return standard
