"""What each year's count taught, and the belief that the counts leave."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import get_args

import numpy as np

from ahm.belief.belief import Belief
from ahm.belief.cautions import count_warnings, series_warnings, unsettled_models
from ahm.belief.filter import Filtered, Lesson, priors_of, run_filter
from ahm.belief.forecast_record import ForecastRecord, forecast_record
from ahm.belief.normal import normal_weights
from ahm.belief.open_loop import open_loop_weights
from ahm.belief.parameters import Parameters
from ahm.belief.particles import Particles
from ahm.belief.series import Step, steps
from ahm.belief.summary import Summary, quantiles, strata
from ahm.belief.survey import Survey, estimates, stated_surveys
from ahm.errors import InputError, unknown
from ahm.program.matrices import MatrixProblem
from ahm.program.monitoring import Weighting
from ahm.program.program import Program
from ahm.program.weights import Weights, resolve_weights
from ahm.progress import track
from ahm.results import Array, Json, Result
from ahm.tables.counts import Count

_QUANTILES = 400


@dataclass(frozen=True)
class YearOfLearning:
    """What was predicted and counted in one year, and the weights after it."""

    year: int
    estimate: float | None
    sd: float | None
    lesson: Lesson
    weights: dict[str, float]
    predicted: dict[str, Summary]
    """Each model's prediction of the true abundance, made before the count."""
    tails: dict[str, float]
    """Each model's chance of a count so far from its prediction, survey error included."""
    warnings: tuple[str, ...]
    expected: Summary | None = None
    """The count that the weighted models foresaw, with survey error. The first year has none."""
    survey: str = ""
    """The one that `estimate`, `sd`, `expected` and `predicted_count` are of, in its own unit."""
    predicted_count: dict[str, Summary] = field(default_factory=dict)
    """What each model's `predicted` would make that survey's mean count."""


@dataclass(frozen=True)
class Learned:
    """An unknown parameter, before and after the counts."""

    prior: Summary
    posterior: Summary


def learned(before: Parameters, after: Parameters) -> dict[str, Learned]:
    """Each of these parameters."""
    now = after.summaries()
    return {name: Learned(prior, now[name]) for name, prior in before.summaries().items()}


def parameter_fields(models: dict[str, dict[str, Learned]]) -> Json:
    """Those of each model, as the JSON has them."""
    return {model: {k: asdict(each) for k, each in own.items()} for model, own in models.items()}


@dataclass(frozen=True)
class Learning(Result):
    """The weights after each year's count, and the parameters after the last."""

    program: Program
    weighting: str
    priors: dict[str, float]
    years: list[YearOfLearning]
    _belief: Belief = field(repr=False)
    _prior_particles: list[Particles] = field(repr=False)
    notices: list[str] = field(default_factory=list)
    """What the reader left out of a table that was given, or assumed about it."""

    @property
    def weights(self) -> dict[str, float]:
        """The latest weights."""
        return self._belief.weights

    @property
    def hypotheses(self) -> dict[str, dict[str, float]]:
        """The latest support for each answer to each open question."""
        return support(self.program, self.weights)

    @property
    def parameters(self) -> dict[str, dict[str, Learned]]:
        """By model, for those that have any, each unknown parameter."""
        found = {}
        for before, after in zip(self._prior_particles, self._belief.particles, strict=True):
            if own := learned(before.parameters, after.parameters):
                found[before.population.name] = own
        return found

    @property
    def forecast_record(self) -> ForecastRecord | None:
        """How well the counts were foreseen, if any was."""
        return forecast_record(self.program, self.years)

    def rows(self) -> list[Json]:
        """A row for each year, with a column for each model."""
        return [
            {"year": y.year, "estimate": y.estimate}
            | ({"survey": y.survey} if self._has_other_surveys else {})
            | y.weights
            for y in self.years
        ]

    @property
    def _has_other_surveys(self) -> bool:
        """Whether some year's count is not by the first survey."""
        return any(year.survey != self.program.main_survey for year in self.years)

    def _fields(self) -> Json:
        return {
            "program": self.program.name,
            "weighting": self.weighting,
            "priors": self.priors,
            "weights": self.weights,
            "hypotheses": self.hypotheses,
            "parameters": parameter_fields(self.parameters),
            "forecast_record": record.summary() if (record := self.forecast_record) else None,
            "years": [
                asdict(year)
                | {"hypotheses": support(self.program, year.weights)}
                | self._of_a_lone_unit(year)
                for year in self.years
            ],
        }

    def _of_a_lone_unit(self, year: YearOfLearning) -> Json:
        if (name := self.program.lone_unit) is None:
            return {}
        return {"units": {name: {k: asdict(year)[k] for k in ("estimate", "lesson", "expected")}}}


def support(program: Program | MatrixProblem, weights: Weights) -> dict[str, dict[str, float]]:
    """For each question, each answer's share of the weight of the models that give an answer."""
    totals: dict[str, dict[str, float]] = {}
    for name, entry in program.models.items():
        for question, answer in entry.hypotheses.items():
            answers = totals.setdefault(question, {})
            answers[answer] = answers.get(answer, 0.0) + weights[name]
    return {
        question: {answer: w / (sum(answers.values()) or 1) for answer, w in answers.items()}
        for question, answers in totals.items()
    }


def learn(
    program: Program,
    counts: Sequence[Count],
    priors: Weights | None = None,
    weighting: str | None = None,
    seed: int = 0,
    notes: Sequence[str] = (),
) -> Learning:
    """Filter the counts. `notes` are the reader's on them. With none, the belief is the prior."""
    named, scaled = resolve_weights(priors, program.priors)
    weighting = weighting or program.monitoring.weighting
    series, start = steps(program, counts), np.array(list(named.values()))
    others = _weights_by(weighting, program, series, start, seed)
    before = priors_of(program, seed)
    belief, years = Belief(named, before, stated_surveys(program), {}, None), []
    filtered, doubts = run_filter(program, series, start, seed, before), []
    for index, step in enumerate(track(series, "Weighing models", len(series))):
        now = next(filtered)
        weights = others[index] if others else now.weights
        years.append(_describe(program, step, now, belief.mixture, weights))
        belief = belief_after(step, now, years[-1].weights)
        doubts = list(unsettled_models(program, now.unsettled, now.weights))
        del now  # its predictions would take up memory through the next year
    warnings = (
        *notes,
        *scaled,
        *series_warnings(program, series, counts),
        *(warning for year in years for warning in year.warnings),
        *doubts,
    )
    belief = replace(belief, warnings=warnings)
    return Learning(program, weighting, named, years, belief, before, warnings=warnings)


def belief_after(step: Step, now: Filtered, weights: dict[str, float]) -> Belief:
    """The belief after one year of the filter."""
    ignored = now.wild if now.lesson == "set aside" else frozenset()
    counts = {k: each.count for k, each in step.observations.items() if k not in ignored}
    counted = estimates(step.surveys, counts)
    return Belief(weights, now.particles, step.surveys, counted, step.year)


def _weights_by(
    weighting: str, program: Program, series: Sequence[Step], priors: Array, seed: int
) -> list[Array]:
    """A published method's weights, to stand in for the filter's. It still learns the rest."""
    if weighting not in get_args(Weighting):
        raise unknown("weighting", weighting, get_args(Weighting), "--weighting")
    if weighting != "filter" and program.listed_surveys:
        cause = f"the {weighting} weighting takes a count of each axis for the truth"
        raise InputError(cause, "--weighting", "With [surveys], use the filter.")
    methods = {"open-loop": open_loop_weights, "normal": normal_weights}
    return list(methods[weighting](program, series, priors, seed)) if weighting in methods else []


def _describe(
    program: Program, step: Step, now: Filtered, before: Array, after: Array
) -> YearOfLearning:
    name, main = _shown_survey(program, step), step.surveys[program.main_survey]
    count = step.observations.get(name)
    survey = count.survey if count else main
    predicted = [Summary.of(main.counted(each.state), each.chances) for each in now.predicted]
    as_counts = predicted
    if name != main.axis or survey.detection != 1:
        as_counts = [Summary.of(survey.expected(p.state), p.chances) for p in now.predicted]
    return YearOfLearning(
        year=step.year,
        estimate=count.count if count else None,
        sd=count.sd if count else None,
        lesson=now.lesson,
        weights=dict(zip(program.models, after.tolist(), strict=True)),
        predicted=dict(zip(program.models, predicted, strict=False)),
        tails=dict(zip(program.models, now.tails, strict=False)),
        warnings=tuple(count_warnings(program, step, now)),
        expected=_foreseen(survey, now.predicted, before) if now.predicted else None,
        survey=name,
        predicted_count=dict(zip(program.models, as_counts, strict=False)),
    )


def _shown_survey(program: Program, step: Step) -> str:
    """The first survey if it was taken; or else one of the same thing, or any that is listed."""
    main = program.main_survey
    taken = [name for name in program.listed_surveys if name in step.observations]
    if main in step.observations or not taken:
        return main
    return min(taken, key=lambda name: step.surveys[name].axis != step.surveys[main].axis)


def _foreseen(survey: Survey, predicted: Sequence[Particles], weights: Array) -> Summary:
    """The distribution of a count, over the models and their particles."""
    means = np.concatenate([survey.expected(each.state) for each in predicted])
    chances = np.concatenate([w * p.chances for w, p in zip(weights, predicted, strict=True)])
    mean = float(chances @ means)
    sd = float(np.sqrt(chances @ ((means - mean) ** 2 + survey.sd(means) ** 2)))
    few = quantiles(means, chances, strata(_QUANTILES))
    ends = []
    for share in (0.025, 0.975):
        low, high = 0.0, few[-1] + 8 * float(survey.sd(few[-1:])[0]) + 1
        for _ in range(36):
            middle = (low + high) / 2
            is_enough = survey.at_most(middle, few).mean() >= share
            low, high = (low, middle) if is_enough else (middle, high)
        ends.append(float(f"{high:.6g}") if low else 0.0)
    return Summary(mean, sd, *ends)
