"""One model's way through the years' counts of one population.

Jitter lets its parameters narrow and wander, but not follow later counts far outside an earlier
posterior, as when growth turns to decline. Then it goes over all the years so far again, focused on
where they now are. That renews both its particles and its likelihood.
"""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
from numpy.random import Generator

from ahm.belief.focus import Hold, Steering, Watch, drift
from ahm.belief.observation import Observations
from ahm.belief.parameters import Parameters
from ahm.belief.particles import Particles, effective_size
from ahm.belief.refinement import Pass
from ahm.belief.series import Step
from ahm.belief.starting import restarted
from ahm.belief.summary import normalise
from ahm.program.program import Program

# A count that few particles explain gets more of them, until they are worth this share of a sample.
_ENOUGH, _MOST_SAMPLES = 0.15, 8
_MOST_DRIFT = 2


class ModelFilter:
    """All models draw the same random numbers in a year."""

    def __init__(
        self, program: Program, steps: Sequence[Step], model: int, prior: Particles, seed: int
    ) -> None:
        self._program, self._steps, self._prior, self._seed = program, steps, prior, seed
        self._teaches = [bool(step.teaches[model]) for step in steps]
        self.watch = Watch()
        self.watch.add(0, prior.parameters.scores, lambda *foci: drift(*foci) > _MOST_DRIFT)

    def advanced(self, old: Particles, index: int) -> Particles:
        """Into this year."""
        return old.advanced(self._steps[index].seasons, self._rng(index))

    def restarted(self, now: Particles, index: int, counts: Observations) -> Particles:
        """With what these counts see started again."""
        return restarted(self._program, now, counts, self._rng(index, 1))

    def corrected(
        self,
        old: Particles,
        moved: Particles,
        index: int,
        counts: Observations,
        steering: Steering | None = None,
    ) -> tuple[Particles, float]:
        """`old` is last year's, and `moved` this year's. Also the log of the counts' likelihood."""
        rng, teaches = self._rng(index, 2), self._teaches[index]
        moved = self._enough(old, moved, index, counts)
        after, likelihood = moved.given(counts, rng, steering if teaches else None)
        if not teaches and old.parameters.priors:
            after = after.unlearned(old.parameters[rng.permutation(after.size)])
        return after, likelihood

    def followed(
        self, now: Particles, evidence: float, passes: Sequence[Pass]
    ) -> tuple[Particles, float]:
        """The particles and the log likelihood of all years, after any reruns that they need."""
        index, has_index = len(passes) - 1, bool(now.population.survey_unknowns)
        # An index learns on while the model's parameters wait, which would undo a rerun's start.
        is_mixed = has_index and not all(self._teaches[1:])
        if is_mixed or not (passes[index].used and self._teaches[index]):
            return now, evidence
        now, again = self.watch.followed(
            (now, evidence),
            index,
            lambda run, _: run[0].parameters.scores,
            partial(self._rerun, passes),
        )
        # First counts of two surveys teach an index, but are no evidence. A rerun cannot part them.
        return now, evidence if has_index and any(len(p.fresh) > 1 for p in passes) else again

    def _rerun(
        self, passes: Sequence[Pass], holds: Mapping[int, Hold], seed: int
    ) -> tuple[Particles, float]:
        (hold,) = holds.values()
        scores = hold.start.drawn(self._prior.size, self._rng(seed, 4))
        start = Parameters(self._prior.parameters.priors, scores)
        now, evidence = self._prior.with_parameters(start), 0.0
        for index, each in enumerate(passes):
            old, now = now, self.advanced(now, index) if index else now
            if each.used:
                steering = hold.steering(each is passes[-1])
                now, likelihood = self.corrected(old, now, index, each.used, steering)
                evidence += likelihood * self._teaches[index]
            if each.fresh:
                now = self.restarted(now, index, each.fresh)
        return now, evidence

    def _enough(
        self, old: Particles, moved: Particles, index: int, counts: Observations
    ) -> Particles:
        """The predicted particles, with more where the survey is sharp or the count a surprise."""
        if moved.is_exact:
            return moved
        worth = effective_size(normalise(moved.log_likelihoods(counts))[0])
        samples = min(int(np.ceil(_ENOUGH * moved.size / worth)), _MOST_SAMPLES)
        seasons = self._steps[index].seasons
        more = [old.advanced(seasons, self._rng(index, 3, k)) for k in range(1, samples)]
        return moved.joined(more) if more else moved

    def _rng(self, *key: int) -> Generator:
        return np.random.default_rng([self._seed, *key])
