"""A state-space filter that learns the models' weights, their parameters and the true state.

Each year every model moves its particles forward, and Bayes' theorem gives, in logs so that
nothing underflows,

    log weight += log of the mean, over the particles, of the survey's likelihood of the count.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from scipy.special import logsumexp

from ahm.belief.model_filter import ModelFilter
from ahm.belief.observation import Observations
from ahm.belief.particles import Particles, for_each_model
from ahm.belief.refinement import Pass, refined
from ahm.belief.series import Step
from ahm.belief.starting import prior_particles
from ahm.belief.summary import normalise
from ahm.program.program import Program
from ahm.results import Array

Lesson = Literal["start", "no survey", "learned", "already used", "set aside", "unexplained"]

# So far out, which model is least wrong depends on tails that no one has measured.
UNEXPLAINED = 1e-6


@dataclass(frozen=True)
class Filtered:
    """The filter after one year."""

    lesson: Lesson
    log_weights: Array
    particles: list[Particles]
    predicted: list[Particles] = field(default_factory=list)
    """Each model's particles before the count."""
    tails: list[float] = field(default_factory=list)
    """Each model's chance of a count so far from its prediction."""
    wild: frozenset[str] = frozenset()
    """The surveys whose count no model can explain."""
    evidence: float = 0.0
    """The log of the counts' likelihood, over all models."""
    so_far: Array = field(kw_only=True)
    """By model, that of all the counts that have taught it."""
    unsettled: tuple[bool, ...] = ()
    """By model, whether its reruns have failed to settle its parameters."""

    @property
    def weights(self) -> Array:
        """The model weights."""
        return normalise(self.log_weights)[0]


def run_filter(
    program: Program,
    steps: Sequence[Step],
    priors: Array,
    seed: int,
    first: list[Particles] | None = None,
) -> Iterator[Filtered]:
    """Filter each year in turn. All models draw the same random numbers in a year.

    `first` are the program's `priors_of`, if they are at hand.
    """
    first = first or priors_of(program, seed)
    models = [ModelFilter(program, steps, *each, seed) for each in enumerate(first)]
    run = _Filter(program, steps, models)
    with np.errstate(divide="ignore"):
        now = Filtered("start", np.log(priors), first, so_far=np.zeros(len(first)))
    passes = []
    for index, step in enumerate(steps):
        before = now = replace(now, predicted=[])  # which frees their memory
        now = run.year(before, index)
        if now.wild:
            aside = run.year(before, index, set_aside=now.wild)
            now = aside if run.next_count_favours(aside, now, index) else now
        passes.append(_pass_of(step, now))
        now = run.followed(now, passes)
        if index == len(steps) - 1:
            pairs = enumerate(zip(first, now.particles, strict=True))
            better = [refined(program, m, prior, last, passes, seed) for m, (prior, last) in pairs]
            now = replace(now, particles=better)
        yield now


def _pass_of(step: Step, now: Filtered) -> Pass:
    fresh = step.restarts | (frozenset() if now.lesson == "set aside" else now.wild)
    used = step.observations.keys() - step.restarts - now.wild
    return Pass(
        step,
        *({k: v for k, v in step.observations.items() if k in names} for names in (used, fresh)),
    )


def overtaken(program: Program, step: Step, now: Filtered) -> bool:
    """Whether under every model a recorded harvest most likely left no animals at all."""
    if not (now.predicted and step.seasons[0].recorded and np.any(step.seasons[0].mean)):
        return False
    counted = step.surveys[program.main_survey].counted
    return all(each.chances @ (counted(each.state) <= 0) > 0.5 for each in now.predicted)


def priors_of(program: Program, seed: int) -> list[Particles]:
    """Each model's particles before any count."""
    each = program.populations
    return [prior_particles(program, one, np.random.default_rng([seed, 2**21])) for one in each]


def weighed(log_weights: Array, evidence: Array, teaches: Array) -> Array:
    """Add the evidence, by model first. A model that it does not teach keeps its weight."""
    rival = teaches & np.isfinite(log_weights).reshape(len(teaches), -1).any(axis=1)
    if not rival.any():
        return log_weights
    after = log_weights[rival] + evidence[rival]
    moved = log_weights.copy()
    moved[rival] = after - logsumexp(after, axis=0) + logsumexp(log_weights[rival], axis=0)
    return moved


@dataclass(frozen=True)
class _Filter:
    program: Program
    steps: Sequence[Step]
    models: Sequence[ModelFilter]

    def year(
        self, before: Filtered, index: int, set_aside: frozenset[str] = frozenset()
    ) -> Filtered:
        """One year. A wild count starts its axis again, unless it is set aside."""
        step = self.steps[index]
        now = Filtered("no survey", before.log_weights, before.particles, so_far=before.so_far)
        if index:
            moved = for_each_model(
                lambda m, old: self.models[m].advanced(old, index), now.particles
            )
            now = replace(now, particles=moved, predicted=moved)
        continued = {k: v for k, v in step.observations.items() if k not in step.restarts}
        now = self._judged(now, continued)
        if overtaken(self.program, step, now):  # the few particles that are left prove nothing
            now = replace(
                now, wild=frozenset(k for k, v in continued.items() if v.count) | now.wild
            )
        if usable := {k: v for k, v in continued.items() if k not in now.wild}:
            now = self._learned(before, now, index, usable)
        fresh = (step.restarts | now.wild) - set_aside
        if first := {k: v for k, v in step.observations.items() if k in fresh}:
            each = [self.models[m].restarted(p, index, first) for m, p in enumerate(now.particles)]
            now = replace(now, particles=each, lesson=now.lesson if usable else "start")
        if now.wild:
            return replace(now, lesson="set aside" if set_aside else "unexplained")
        return now

    def followed(self, now: Filtered, passes: Sequence[Pass]) -> Filtered:
        """After the reruns of any models whose parameters have drifted."""
        if not any(each.parameters.priors for each in now.particles):
            return now
        done = for_each_model(
            lambda m, own: self.models[m].followed(own, now.so_far[m], passes), now.particles
        )
        so_far = np.array([evidence for _, evidence in done])
        return replace(
            now,
            particles=[particles for particles, _ in done],
            log_weights=weighed(now.log_weights, so_far - now.so_far, passes[-1].step.teaches),
            so_far=so_far,
            unsettled=tuple(each.watch.is_unsettled for each in self.models),
        )

    def next_count_favours(self, aside: Filtered, believed: Filtered, index: int) -> bool:
        """Whether the next count agrees with the state before a wild one, and not with that."""
        wild = believed.wild
        for later in range(index + 1, len(self.steps)):
            if self.steps[later].restarts & wild:
                return False
            aside, believed = self.year(aside, later), self.year(believed, later)
            if self.steps[later].observations.keys() & wild:
                agrees = not aside.wild & wild
                return agrees and (bool(believed.wild & wild) or aside.evidence > believed.evidence)
        return False

    def _judged(self, now: Filtered, observations: Observations) -> Filtered:
        tails = {
            name: np.array([count.tail(each.state, each.chances) for each in now.predicted])
            for name, count in observations.items()
        }
        if not tails:
            return now
        possible = np.isfinite(now.log_weights)
        wild = frozenset(k for k, each in tails.items() if each[possible].max() <= UNEXPLAINED)
        return replace(now, tails=np.min([*tails.values()], axis=0).tolist(), wild=wild)

    def _learned(
        self, before: Filtered, now: Filtered, index: int, observations: Observations
    ) -> Filtered:
        teaches = self.steps[index].teaches

        def corrected(model: int, old: Particles) -> tuple[Particles, float]:
            return self.models[model].corrected(old, now.predicted[model], index, observations)

        particles, evidence = zip(*for_each_model(corrected, before.particles), strict=True)
        return replace(
            now,
            lesson="learned" if teaches.any() else "already used",
            log_weights=weighed(now.log_weights, np.array(evidence), teaches),
            particles=list(particles),
            evidence=float(logsumexp(evidence, b=now.weights)),
            so_far=now.so_far + np.where(teaches, evidence, 0),
        )
