"""What one model believes about its parameters and the true state: weighted particles.

A count model with known rates has a particle for every whole number of animals, and moves by
convolution. Any other model's particles carry its hidden detail, and move by simulation.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from numpy.random import Generator

from ahm.belief.focus import Steering
from ahm.belief.observation import Observations
from ahm.belief.parameters import Parameters
from ahm.belief.summary import Summary, log_of, normalise, rows_at, strata
from ahm.models.contract import State
from ahm.models.convolution import BeforeHarvest, Convolution
from ahm.models.population import Population, rows_of, stacked
from ahm.models.season import Season
from ahm.program.grid import Axis, Grid
from ahm.results import Array
from ahm.threads import side_by_side

Outcome = TypeVar("Outcome")

_WORTH_THREADS = 50_000
_STARTING_POINTS = 32
# A count that few particles explain would leave the model certain of those few. It is then taken
# as a less precise one, so that about this many are left.
_FEWEST_LEFT = 100


@dataclass(frozen=True)
class Particles:
    """Possible states and their chances, under one model."""

    population: Population
    state: State
    """The axes, any hidden detail, and the values of the parameters."""
    chances: Array
    parameters: Parameters
    size: int
    """How many to draw, where a step has to be simulated."""
    is_exact: bool = False
    """Whether they are every possible state, and not a sample."""

    def summary(self, name: str) -> Summary:
        """One axis in brief."""
        return Summary.of(self.state[name], self.chances)

    def advanced(self, seasons: Sequence[Season], rng: Generator) -> "Particles":
        """A year on, after one of these equally likely seasons."""
        if exact := self.convolved(seasons):
            weights, predictions = exact
            chances = np.mean([each.abundance_from(weights) for each in predictions], axis=0)
            state = {self.population.axes[0]: np.arange(len(chances), dtype=float)}
            return replace(self, state=state, chances=chances / chances.sum(), is_exact=True)
        start, season = self.sampled(rng), Season.any_of(seasons, self.size, rng)
        return replace(start, state=self.population.lean.step(start.state, season, rng))

    def convolved(self, seasons: Sequence[Season]) -> tuple[Array, list[Convolution]] | None:
        """Predictions from a few evenly spaced starting points, and each point's weight."""
        name, likely = self.population.axes[0], self.chances > 1e-8
        values = self.state[name][likely]
        if (model := self.population.convolvable(values.max())) is None:
            return None
        # A long thin tail needs more points, or the bulk would fall between two of them.
        reach = min(np.ptp(values), max(12 * self.summary(name).sd, np.ptp(values) / 4))
        low, step = np.floor(values.min()), max(1, np.ceil(reach / _STARTING_POINTS))
        axis = Axis(min=low, max=low + step * ((values.max() - low) // step + 1), step=step)
        weights = Grid({name: axis}).spread({name: values}, self.chances[likely])
        before = BeforeHarvest(model, axis.points)
        return weights / weights.sum(), [Convolution(before, each, name) for each in seasons]

    def sampled(self, rng: Generator) -> "Particles":
        """`size` equally likely ones, by systematic resampling, which adds the least noise."""
        offset = rng.random()
        if len(self.chances) == self.size and np.ptp(self.chances) == 0:
            return self
        order = np.argsort(self.state[self.population.axes[0]])
        rows = order[rows_at(self.chances[order], strata(self.size, offset))]
        parameters = self.parameters[rows] if self.parameters.priors else self.parameters
        state, chances = rows_of(self.state, rows), np.full(self.size, 1 / self.size)
        return Particles(self.population, state, chances, parameters, self.size)

    def joined(self, others: Sequence["Particles"]) -> "Particles":
        """With more samples of the same distribution."""
        every = [self, *others]
        scores = np.vstack([each.parameters.scores for each in every])
        return replace(
            self,
            state=stacked([each.state for each in every]),
            chances=np.concatenate([each.chances for each in every]) / len(every),
            parameters=Parameters(self.parameters.priors, scores),
        )

    def with_parameters(self, parameters: Parameters) -> "Particles":
        """The same states with other parameters."""
        return replace(self, state=self.state | parameters.values, parameters=parameters)

    def unlearned(self, earlier: Parameters) -> "Particles":
        """With the model's parameters as they were. An index's stays, as the state hangs on it."""
        kept = [name in self.population.survey_unknowns for name in earlier.priors]
        scores = np.where(kept, self.parameters.scores, earlier.scores)
        return self.with_parameters(Parameters(earlier.priors, scores))

    def log_likelihoods(self, observations: Observations) -> Array:
        """How well each particle explains a year's counts."""
        return np.asarray(sum(each.log_likelihoods(self.state) for each in observations.values()))

    def given(
        self, observations: Observations, rng: Generator, steering: Steering | None = None
    ) -> tuple["Particles", float]:
        """Bayes' theorem: the particles after a year's counts, and the log of their likelihood."""
        likelihoods = self.log_likelihoods(observations)
        chances, evidence = normalise(log_of(self.chances) + likelihoods)
        if steering:
            likelihoods = likelihoods + steering(self.parameters.scores, chances)
            chances, evidence = normalise(log_of(self.chances) + likelihoods)
        if self.is_exact:
            return replace(self, chances=chances), evidence
        while effective_size(chances) < min(_FEWEST_LEFT, self.size / 20):
            likelihoods = likelihoods * 0.7
            chances = normalise(likelihoods)[0]
        return replace(self, chances=chances).renewed(effective_size(chances), rng), evidence

    def renewed(self, distinct: float, rng: Generator) -> "Particles":
        """Equally likely again, with the copies of so many `distinct` parameters spread out."""
        kept = self.sampled(rng)
        kept = replace(kept, state=self.population.settled(kept.state, rng))
        if not kept.parameters.priors:
            return kept
        axes = np.array([np.arcsinh(kept.state[name]) for name in self.population.axes])
        return kept.with_parameters(
            kept.parameters.rejuvenated(axes, min(distinct, self.size), rng)
        )


def for_each_model(
    function: Callable[[int, Particles], Outcome], particles: Sequence[Particles]
) -> list[Outcome]:
    """A function of each model's number and particles, on several cores if there are many."""
    drawn = sum(each.size for each in particles if not each.is_exact)
    pairs = list(enumerate(particles))
    is_safe = all(each.population.is_built_in for each in particles)
    return side_by_side(lambda pair: function(*pair), pairs, is_safe and drawn >= _WORTH_THREADS)


def effective_size(chances: Array) -> float:
    """How many equally likely particles these are worth."""
    return float(1 / (chances @ chances))
