"""Particles where a series starts: at a first count, or at a state that a user gives.

Before a first count every scale is as likely as another, up to the top of the grid: the prior is
flat in the log of the truth. Its 95% range then holds the truth 95% of the time whatever that is.
A prior flat in the truth itself would put twice the count as the mean, at a cv of 0.4.

A count of a total or a ratio says nothing of the rest, so each particle's axes are scaled to fit
it: an axis that no survey sees keeps its prior, which is anywhere on the grid.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr, ndtri

from ahm.belief.observation import Observation, Observations
from ahm.belief.parameters import PARTS, Parameters
from ahm.belief.particles import Particles
from ahm.belief.summary import normalise, strata
from ahm.belief.survey import Survey
from ahm.models.contract import State
from ahm.models.derived import Derived
from ahm.models.population import Population
from ahm.program.grid import Axis
from ahm.program.program import Program
from ahm.results import Array

_REACH = 6
_LATTICE = 2001
_FITTING_ROUNDS = 20
# Learning a parameter takes more particles than following a state does.
MORE_FOR_PARAMETERS = 4


def prior_particles(program: Program, population: Population, rng: Generator) -> Particles:
    """Before any count: the parameters' priors, and each axis anywhere on the grid."""
    size = program.sampling.particles
    if population.unknowns and not program.has_hidden_detail(population):
        size *= MORE_FOR_PARAMETERS
    size += -size % PARTS if population.unknowns else 0
    parameters = Parameters.from_priors(population.unknowns, size, rng)
    axes = {
        name: axis.min + rng.permutation(strata(size)) * (axis.max - axis.min)
        for name, axis in program.states.items()
    }
    return Particles(population, axes | parameters.values, _even(size), parameters, size)


def restarted(
    program: Program, particles: Particles, observations: Observations, rng: Generator
) -> Particles:
    """Forget what these surveys see, and start it again from their counts. The rest stays."""
    deciding = _deciding(program, observations)
    first = next(iter(deciding.values()))
    axis = program.span(first.survey.axis)
    if particles.population.convolvable(top := _top(axis, first)):
        values = np.arange(int(top) + 2, dtype=float)
        started = _exact(particles, values, _density(axis, first, values))
    else:
        targets = [
            first_quantiles(
                program.span(each.survey.axis), each, rng.permutation(strata(particles.size))
            )
            for each in deciding.values()
        ]
        sample, surveys = particles.sampled(rng), [each.survey for each in deciding.values()]
        started = _moved(sample, _fitted(sample.state, surveys, targets), rng)
    others = {name: each for name, each in observations.items() if name not in deciding}
    return started.given(others, rng)[0] if others else started


def _deciding(program: Program, observations: Observations) -> Observations:
    """The counts that each say something new, the surest first. The rest can only weigh those."""
    point = dict(zip(program.states, np.sqrt(np.arange(2, 2 + len(program.states))), strict=True))
    nudged = {axis: x + 1e-4 * np.eye(len(point))[i] for i, (axis, x) in enumerate(point.items())}
    found, slopes = {}, list[Array]()
    for name, each in sorted(observations.items(), key=lambda each: bool(each[1].survey.unknown)):
        slope = each.survey.counted(nudged) - each.survey.counted(point)
        slope = slope / max(np.abs(slope).max(), 1e-300)
        if np.linalg.matrix_rank([*slopes, slope], tol=1e-3) > len(slopes):
            found[name], slopes = each, [*slopes, slope]
    return found


def _fitted(state: State, surveys: Sequence[Survey], targets: Sequence[Array]) -> State:
    """The axes that these surveys see, scaled in turn until each particle meets all its targets."""
    axes = {axis: state[axis] for survey in surveys for axis in survey.counted.axes}
    for _ in range(_FITTING_ROUNDS if any(survey.level_of for survey in surveys) else 1):
        for survey, target in zip(surveys, targets, strict=True):
            if survey.unknown:
                target = target * survey.detection * np.abs(state[survey.unknown])
            axes |= (
                _scaled(axes, survey.level_of, target) if survey.level_of else {survey.axis: target}
            )
    return axes


def _scaled(state: State, level: Derived, target: Array) -> State:
    axes = {axis: np.maximum(state[axis], 1e-9) for axis in level.axes}
    if level.to is None:
        return {axis: values * target / level(axes) for axis, values in axes.items()}
    # The ratio holds where the axes that raise it balance those that lower it.
    pulls = {k: level.times * level.of.get(k, 0) - target * level.to.get(k, 0) for k in axes}
    up, down = (
        sum(np.maximum(side * pulls[k], 0) * axes[k] for k in axes) + 1e-12 for side in (1, -1)
    )
    moved = {k: values * np.where(pulls[k] > 0, down / up, 1) for k, values in axes.items()}
    return {k: values * sum(axes.values()) / sum(moved.values()) for k, values in moved.items()}


def placed(
    program: Program, particles: Particles, state: Mapping[str, tuple[float, float]], rng: Generator
) -> Particles:
    """Make axes normal with a mean and an sd, and cut off at zero. An sd of 0 is a known value."""
    mean, sd = state.get(program.species, (np.inf, 0.0))
    if particles.population.convolvable(mean + _REACH * sd):
        if not sd:
            return _exact(particles, np.array([mean]), np.ones(1))
        values = np.arange(
            max(0, int(mean - _REACH * sd)), int(mean + _REACH * sd) + 2, dtype=float
        )
        return _exact(particles, values, normalise(-(((values - mean) / sd) ** 2) / 2)[0])
    axes = {}
    for name, (mean, sd) in state.items():
        cut = ndtr((min(program.states[name].min, 0) - mean) / sd) if sd else 0.0
        axes[name] = mean + sd * ndtri(cut + rng.permutation(strata(particles.size)) * (1 - cut))
    return _moved(particles.sampled(rng), axes, rng)


def _exact(particles: Particles, values: Array, chances: Array) -> Particles:
    likely = chances > 1e-14
    state = {particles.population.axes[0]: values[likely]}
    return replace(particles, state=state, chances=chances[likely], is_exact=True)


def _moved(particles: Particles, axes: State, rng: Generator) -> Particles:
    """Hidden detail belongs with an abundance, so a new one gets its own."""
    population = particles.population
    state = particles.state | axes
    if population.axes[0] in axes or population.derived:
        kept = {name: state[name] for name in population.axes}
        state = population.start(kept | particles.parameters.values, rng)
    return replace(particles, state=state)


def _top(axis: Axis, observation: Observation) -> float:
    sd = observation.sd / observation.survey.detection
    if observation.survey.counted.is_share:
        return axis.max
    return max(axis.max, observation.estimate + _REACH * sd)


def _density(axis: Axis, observation: Observation, values: Array) -> Array:
    """The posterior at each value. The prior levels off near 0, which has no log."""
    level = max(observation.sd / observation.survey.detection, axis.step / 20)
    survey = observation.survey
    likelihoods = survey.log_likelihood(observation.count, survey.detection * values)
    return normalise(likelihoods - np.log(np.hypot(values, level)))[0]


def first_quantiles(axis: Axis, observation: Observation, shares: Array) -> Array:
    """The values that a first count leaves these shares of the chance under."""
    low, centre = min(axis.min, 0, 2 * observation.estimate), observation.estimate
    reach = _REACH * max(observation.sd, 1e-9) / observation.survey.detection
    near = np.linspace(max(centre - reach, low), centre + reach, _LATTICE)
    edges = np.union1d(np.linspace(low, _top(axis, observation), _LATTICE), near)
    edges = edges[edges <= _top(axis, observation) + 1e-6]
    chances = _density(axis, observation, (edges[1:] + edges[:-1]) / 2) * np.diff(edges)
    return np.interp(shares, np.append(0, np.cumsum(chances)) / chances.sum(), edges)


def _even(size: int) -> Array:
    return np.full(size, 1 / size)
