"""What one model believes about all the units: particles whose rows belong together.

Row i of every unit is one possible landscape. A year takes it through three stages:

    each unit's own model and season;
    one factor on every unit's abundance, lognormal with mean 1 and sd `common_sd`;
    dispersal, by shares, or animal by animal where the model counts whole animals.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.random import Generator, default_rng

from ahm.belief.parameters import PARTS, Parameters
from ahm.belief.particles import Particles
from ahm.belief.summary import strata
from ahm.belief.survey import Lognormal
from ahm.models.contract import State
from ahm.models.population import Population, rows_of
from ahm.models.season import Season
from ahm.program.program import Program
from ahm.program.regions.regional import RegionalProgram
from ahm.rates import Uncertain, Values
from ahm.results import Array

TOTAL = -1
"""The place of the total among the units."""
COMMON_SD = "whole.common_sd"
_MOST_WHOLE = 1e15


@dataclass(frozen=True)
class Ensemble:
    """Equally likely landscapes under one model."""

    program: RegionalProgram
    units: list[Particles]
    """Each with only its own parameters. Its state has the shared ones' values too."""
    shared: Parameters
    has_whole_animals: bool
    last_factor: Array | None = None
    """The common factor of the year that led here."""

    @classmethod
    def from_priors(
        cls, program: RegionalProgram, model: int, seed: int, size: int | None = None
    ) -> "Ensemble":
        """Before any count, when each unit may be anywhere on its grid."""
        size, rng = size or _usual_size(program), default_rng([seed, 2**21])
        shared, units = Parameters.from_priors(_shared_priors(program, model), size, rng), []
        for own in program.programs.values():
            population, axis = own.populations[model], own.states[own.species]
            unknowns = population.unknowns
            priors = {k: prior for k, prior in unknowns.items() if shared.priors.get(k) != prior}
            parameters = Parameters.from_priors(priors, size, rng)
            state = {own.species: axis.min + rng.permutation(strata(size)) * (axis.max - axis.min)}
            state |= {k: v for k, v in shared.values.items() if k in unknowns} | parameters.values
            state = population.start(state, rng)
            units.append(Particles(population, state, np.full(size, 1 / size), parameters, size))
        first = next(iter(program.programs.values()))
        return cls(program, units, shared, _has_whole_animals(first, units[0].population))

    @property
    def size(self) -> int:
        """The number of rows."""
        return len(self.shared.scores)

    @property
    def has_unknowns(self) -> bool:
        """Whether any parameter is to be learned."""
        return bool(self.shared.priors) or any(each.parameters.priors for each in self.units)

    @cached_property
    def abundance(self) -> Array:
        """By unit and row."""
        return np.array([each.state[self.program.species] for each in self.units], dtype=float)

    def abundance_of(self, place: int) -> Array:
        """Of a unit or the total, in each row."""
        return np.asarray(self.abundance.sum(axis=0) if place == TOTAL else self.abundance[place])

    def step_of(self, place: int) -> float:
        """That of a unit's grid, or the sum of all."""
        steps = [own.states[own.species].step for own in self.program.programs.values()]
        return sum(steps) if place == TOTAL else steps[place]

    @property
    def common_sd(self) -> Values:
        """Each row's, if it is unknown."""
        stated = self.program.whole.common_sd
        return self.shared.values[COMMON_SD] if isinstance(stated, Uncertain) else stated

    def shared_by(self, unit: int) -> list[str]:
        """The shared parameters that a unit has."""
        own = self.units[unit]
        unknowns = own.population.unknowns
        return [k for k in self.shared.priors if k in unknowns and k not in own.parameters.priors]

    def with_shared(self, shared: Parameters) -> "Ensemble":
        """With other values of the shared parameters."""
        units = [
            replace(each, state=each.state | {k: shared.values[k] for k in self.shared_by(unit)})
            for unit, each in enumerate(self.units)
        ]
        return replace(self, units=units, shared=shared)

    def parameters_of(self, place: int) -> Parameters:
        """A unit's own, or for `TOTAL` the shared ones."""
        return self.shared if place == TOTAL else self.units[place].parameters

    def with_scores(self, place: int, scores: Array) -> "Ensemble":
        """With other values of those."""
        parameters, units = Parameters(self.parameters_of(place).priors, scores), list(self.units)
        if place == TOTAL:
            return self.with_shared(parameters)
        units[place] = units[place].with_parameters(parameters)
        return replace(self, units=units)

    def with_abundance(self, unit: int, values: Array, rng: Generator) -> "Ensemble":
        """With one unit started again, and any unseen stages to match."""
        own, units = self.units[unit], list(self.units)
        known = {name: own.state[name] for name in own.population.unknowns}
        state = own.population.start({self.program.species: values} | known, rng)
        units[unit] = replace(own, state=state)
        return replace(self, units=units)

    def particles(self, unit: int) -> Particles:
        """One unit alone, with all its parameters."""
        own, names = self.units[unit], self.shared_by(unit)
        columns = [list(self.shared.priors).index(name) for name in names]
        priors = {**own.parameters.priors, **{name: self.shared.priors[name] for name in names}}
        scores = np.hstack([own.parameters.scores, self.shared.scores[:, columns]])
        return replace(own, parameters=Parameters(priors, scores))

    def rows(self, rows: Array) -> "Ensemble":
        """Some of the landscapes, as equally likely."""
        chances = np.full(len(rows), 1 / len(rows))
        units = [
            Particles(p.population, rows_of(p.state, rows), chances, p.parameters[rows], len(rows))
            for p in self.units
        ]
        return Ensemble(self.program, units, self.shared[rows], self.has_whole_animals)

    def thinned(self) -> "Ensemble":
        """As many rows as `sampling.particles` asks for."""
        size = _usual_size(self.program)
        return self if self.size == size else self.rows((strata(size) * self.size).astype(int))

    def grown(self, unit: int, season: Season, seed: Sequence[int]) -> State:
        """One unit's year, before the common factor and dispersal."""
        own = self.units[unit]
        return own.population.step(own.state, season, default_rng([*seed, unit + 1]))

    def dispersed(self, states: Sequence[State], seed: Sequence[int]) -> "Ensemble":
        """Next year, from what each unit has grown to."""
        species, rng = self.program.species, default_rng([*seed, 0])
        factor = Lognormal.factor(self.common_sd, rng.standard_normal(self.size))
        animals = factor * np.array([state[species] for state in states])
        if self.has_whole_animals:
            animals = _one_by_one(self.program.dispersal, animals, rng)
        else:
            animals = self.program.dispersal.T @ animals
        each = zip(self.units, states, animals, strict=True)
        units = [replace(own, state=state | {species: now}) for own, state, now in each]
        return replace(self, units=units, last_factor=factor)

    def advanced(self, seasons: Sequence[Season], seed: Sequence[int]) -> "Ensemble":
        """A year on, under each unit's season."""
        return self.dispersed([self.grown(*each, seed) for each in enumerate(seasons)], seed)


def _usual_size(program: RegionalProgram) -> int:
    return int(program.sampling.particles + -program.sampling.particles % PARTS)


def _shared_priors(program: RegionalProgram, model: int) -> dict[str, Uncertain]:
    """Those that a unit leaves as the program has them, unless each unit is to have its own."""
    units = [own.populations[model].unknowns for own in program.programs.values()]
    found = {
        name: prior
        for name, prior in program.populations[model].unknowns.items()
        if name.rpartition(".")[0] not in program.whole.own_parameters
        and any(own.get(name) == prior for own in units)
    }
    sd = program.whole.common_sd
    return found | ({COMMON_SD: sd} if isinstance(sd, Uncertain) else {})


def _has_whole_animals(program: Program, population: Population) -> bool:
    """Whether whole numbers lead to whole numbers, which vary by chance."""
    axis, rng = program.states[program.species], default_rng(0)
    start = population.start({program.species: np.full(64, np.ceil(axis.max / 3))}, rng)
    after = population.step(start, next(iter(program.seasons.values())), rng)[program.species]
    return bool(np.ptp(after) > 0 and (after == np.rint(after)).all())


def _one_by_one(dispersal: Array, animals: Array, rng: Generator) -> Array:
    whole = np.floor(np.minimum(animals, _MOST_WHOLE) + rng.random(animals.shape)).astype(np.int64)
    arrived = np.zeros(animals.shape)
    for shares, own in zip(dispersal, whole, strict=True):
        left, rest = own, 1.0
        for to in np.flatnonzero(shares):
            chance = shares[to] / max(rest, 1e-300)
            moving = left if chance > 1 - 1e-12 else rng.binomial(left, chance)
            arrived[to] += moving
            left, rest = left - moving, rest - shares[to]
    return arrived
