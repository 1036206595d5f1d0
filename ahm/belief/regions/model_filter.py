"""One model's way through the years' counts of several units.

Whenever its shared parameters have narrowed or moved so far that few of its first rows would still
be of use, or a unit's own have drifted, it goes over all the years so far again, focused on where
they now are. That renews both its sample and its likelihood.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.random import Generator, default_rng

from ahm.belief.focus import Focus, Hold, Steering, Watch, drift
from ahm.belief.observation import Observation
from ahm.belief.parameters import PARTS
from ahm.belief.regions.assimilation import Assimilated, assimilated
from ahm.belief.regions.ensemble import TOTAL, Ensemble
from ahm.belief.regions.series import Year
from ahm.belief.starting import MORE_FOR_PARAMETERS, first_quantiles
from ahm.belief.summary import strata
from ahm.program.grid import Axis

_FARTHEST = 2.0
"""From the focus: about one row in ten is then still of use."""
_MOST_OWN_DRIFT = 4
"""Among many units some go as far by chance, but the jitter sticks at not much more."""


@dataclass(frozen=True)
class Pass:
    """What every model is to do with one year's counts, by the place of a unit or `TOTAL`."""

    index: int
    year: Year
    used: Mapping[int, Observation]
    """Those that correct the state."""
    fresh: Mapping[int, tuple[Observation, list[int]]]
    """Those that start it again, and the units that each starts."""


class ModelFilter:
    """All models draw the same random numbers."""

    def __init__(self, prior: Ensemble, model: int, seed: int) -> None:
        if prior.has_unknowns:
            size = MORE_FOR_PARAMETERS * prior.size
            size += -size % 2 ** int(np.log2(max(size / 16, PARTS)))  # so that it halves evenly
            prior = Ensemble.from_priors(prior.program, model, seed, size)
        self._prior, self._model, self._seed = prior, model, seed
        self.watch = Watch()
        self.watch.add(TOTAL, prior.shared.scores, _is_too_far)
        for unit, own in enumerate(prior.units):
            # If all started narrow, a shared parameter tied to them would be far too narrow.
            self.watch.add(unit, own.parameters.scores, _has_drifted, is_main=False)
        self._so_far, self._passes = Assimilated(prior, 0.0, 0.0), list[Pass]()

    def predicted(self, index: int, year: Year) -> Ensemble:
        """The next year, before its counts."""
        return self._advanced(index, year, self._so_far.ensemble.thinned())

    def learned(self, counts: Pass, predicted: Ensemble | None) -> Assimilated:
        """After them. The evidence is what they and any rerun add; the noise is of all years."""
        self._passes.append(counts)
        before = self._so_far.evidence
        self._so_far = self._lived(self._so_far, counts, predicted, {})
        if counts.used and counts.year.teaches[self._model]:
            self._so_far = self.watch.followed(
                self._so_far,
                counts.index,
                lambda run, k: run.ensemble.parameters_of(k).scores,
                self._rerun,
            )
        now = self._so_far
        return Assimilated(now.ensemble.thinned(), now.evidence - before, now.noise)

    def _rerun(self, holds: Mapping[int, Hold], seed: int) -> Assimilated:
        start, rng = self._prior, self._rng(seed, 4)
        for place, hold in holds.items():
            start = start.with_scores(place, hold.start.drawn(start.size, rng))
        now = Assimilated(start, 0.0, 0.0)
        for each in self._passes:
            some = now.ensemble.thinned()
            predicted = self._advanced(each.index, each.year, some) if each.used else None
            steering = {k: hold.steering(each is self._passes[-1]) for k, hold in holds.items()}
            now = self._lived(now, each, predicted, steering)
        return now

    def _lived(
        self,
        so_far: Assimilated,
        counts: Pass,
        predicted: Ensemble | None,
        steering: Mapping[int, Steering],
    ) -> Assimilated:
        advanced = partial(self._advanced, counts.index, counts.year)
        last, rng = so_far.ensemble, self._rng(counts.index, 2)
        if predicted is None or not counts.used:
            done = Assimilated(advanced(last) if counts.index else last, 0.0, 0.0)
        elif counts.year.teaches[self._model]:
            done = assimilated(last, advanced, predicted, counts.used, rng, steering)
        else:
            done = assimilated(last, advanced, predicted, counts.used, rng, {})
            done = Assimilated(_unlearned(done.ensemble, last, rng), 0.0, done.noise)
        now = done.ensemble
        for place, (count, units) in counts.fresh.items():
            now = _restarted(now, place, count, units, self._rng(counts.index, 3, place + 1))
        return Assimilated(now, so_far.evidence + done.evidence, so_far.noise + done.noise)

    def _advanced(self, index: int, year: Year, ensemble: Ensemble) -> Ensemble:
        seasons = year.seasons(ensemble.abundance, self._rng(index, 1))
        return ensemble.advanced(seasons, [self._seed, index])

    def _rng(self, *key: int) -> Generator:
        return default_rng([self._seed, 2**22, *key])


def _is_too_far(earlier: Sequence[Focus], now: Focus) -> bool:
    """Shared parameters get no jitter, so all that there are descend from the run's first rows."""
    return earlier[0].distance_to(now) > _FARTHEST


def _has_drifted(earlier: Sequence[Focus], now: Focus) -> bool:
    return drift(earlier, now) > _MOST_OWN_DRIFT


def _restarted(
    ensemble: Ensemble, place: int, count: Observation, units: list[int], rng: Generator
) -> Ensemble:
    """A count of the total is shared out among these units, less what the others have."""
    axes = [own.states[own.species] for own in ensemble.program.programs.values()]
    top = sum(each.max for each in axes)
    axis = Axis(max=top, step=top / 100) if place == TOTAL else axes[place]
    target = first_quantiles(axis, count, rng.permutation(strata(ensemble.size)))
    sizes = ensemble.abundance[units] + 1e-9
    if place == TOTAL:
        target = np.maximum(target - ensemble.abundance_of(TOTAL) + sizes.sum(axis=0), 0)
    for unit, own in zip(units, target * sizes / sizes.sum(axis=0), strict=True):
        ensemble = ensemble.with_abundance(unit, own, rng)
    return ensemble


def _unlearned(after: Ensemble, before: Ensemble, rng: Generator) -> Ensemble:
    """Counts that a model was fitted to move its state, but not its parameters again."""
    rows = rng.permutation(after.size)
    pairs = zip(after.units, before.units, strict=True)
    units = [new.with_parameters(old.parameters[rows]) for new, old in pairs]
    return replace(after, units=units).with_shared(before.shared[rows])
