"""What each year's counts by unit taught, and the belief that they leave."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import TypeAlias, cast

import numpy as np

from ahm.belief.cautions import SURPRISING, WORTH_A_WARNING, unsettled_models
from ahm.belief.filter import Lesson
from ahm.belief.forecast_record import ForecastRecord, forecast_record
from ahm.belief.learning import Learned, YearOfLearning, learned, parameter_fields, support
from ahm.belief.regions.belief import RegionalBelief
from ahm.belief.regions.ensemble import TOTAL, Ensemble
from ahm.belief.regions.filter import Filtered, run_filter
from ahm.belief.regions.series import ROUNDING, Year, counts_in, counts_in_all, years_of
from ahm.belief.summary import Summary
from ahm.belief.survey import Survey, stated_surveys
from ahm.program.program import Program
from ahm.program.regions.regional import RegionalProgram
from ahm.program.weights import Weights, resolve_weights
from ahm.progress import track
from ahm.results import Array, Json, Result
from ahm.tables.count import Count
from ahm.wording import few, quoted

_TAIL = 0.025
_ERROR_OF_LOG_ODDS = 1.0
"""Times the root of units x noise / particles. `studies.regional_posterior` finds no more."""
_FAR_IN_SDS = 4
_ROUGH, _DECIDED = 0.5, np.log(19)
_LESSONS: tuple[Lesson, ...] = ("learned", "already used", "unexplained", "set aside", "start")
_REMEDIES = {
    "set aside": (
        "Other counts contradict it, so it is set aside.",
        "Other counts contradict them, so they are set aside.",
    ),
    "unexplained": (
        "The state starts again from it, and the weights, parameters and risks leave it out.",
        "The state starts again from them, and the weights, parameters and risks leave them out. "
        "If such a year can come again to all units, give whole.common_sd a range that allows it.",
    ),
}
_Moments: TypeAlias = dict[tuple[int, str], tuple[float, float]]
"""By place and name, each parameter's mean and sd."""


@dataclass(frozen=True)
class Counted:
    """One year of a unit, or of the total."""

    year: int
    estimate: float | None
    lesson: Lesson
    expected: Summary | None
    """The count that the weighted models foresaw, with survey error."""


@dataclass(frozen=True)
class RegionalYear(Counted):
    """The total, which is counted or else the sum of all units' counts; and each unit."""

    weights: dict[str, float]
    units: dict[str, Counted]


@dataclass(frozen=True)
class RegionalLearning(Result):
    """The weights after each year's counts, and the parameters after the last."""

    program: RegionalProgram
    priors: dict[str, float]
    years: list[RegionalYear]
    _belief: RegionalBelief = field(repr=False)
    _before: list[Ensemble] = field(repr=False)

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
        """By model, each unknown parameter that the units share."""
        each = zip(self.program.models, self._before, self._belief.ensembles, strict=True)
        return {m: found for m, old, new in each if (found := learned(old.shared, new.shared))}

    @property
    def own_parameters(self) -> dict[str, dict[str, dict[str, Learned]]]:
        """By unit and model, each that is the unit's own."""
        models = list(zip(self.program.models, self._before, self._belief.ensembles, strict=True))
        return {
            name: {
                model: found
                for model, old, new in models
                if (found := learned(old.units[unit].parameters, new.units[unit].parameters))
            }
            for unit, name in enumerate(self.program.units)
        }

    def rows(self) -> list[Json]:
        """A row for each year's total, with a column for each model, and one for each unit."""
        return [
            {"year": year.year, "unit": name, "estimate": each.estimate}
            | {k: each.expected and getattr(each.expected, v) for k, v in _EXPECTED.items()}
            | year.weights
            for year in self.years
            for name, each in [(None, year), *year.units.items()]
        ]

    def _fields(self) -> Json:
        return {
            "program": self.program.name,
            "weighting": "filter",
            "priors": self.priors,
            "weights": self.weights,
            "hypotheses": self.hypotheses,
            "parameters": parameter_fields(self.parameters),
            "units": {
                name: {
                    "parameters": parameter_fields(own),
                    "forecast_record": own_record and own_record.summary(),
                }
                for (name, own), own_record in zip(
                    self.own_parameters.items(), self.unit_records.values(), strict=True
                )
            },
            "forecast_record": record.summary() if (record := self.forecast_record) else None,
            "years": [
                asdict(y) | {"hypotheses": support(self.program, y.weights)} for y in self.years
            ],
        }

    @property
    def forecast_record(self) -> ForecastRecord | None:
        """How well the totals were foreseen, if any was."""
        return _record(self.program, self.years)

    @property
    def unit_records(self) -> dict[str, ForecastRecord | None]:
        """The same for each unit."""
        each = self.program.programs.items()
        return {name: _record(own, [y.units[name] for y in self.years]) for name, own in each}


def _record(program: Program, years: Sequence[Counted]) -> ForecastRecord | None:
    return forecast_record(
        program, cast(Sequence[YearOfLearning], years)
    )  # it asks no more of them


_EXPECTED = {"expected": "mean", "expected_lower": "lower", "expected_upper": "upper"}


def learn_by_unit(
    program: RegionalProgram,
    counts: Sequence[Count],
    priors: Weights | None = None,
    seed: int = 0,
    notes: Sequence[str] = (),
) -> RegionalLearning:
    """Filter the counts. With none, the belief is the prior."""
    named, scaled = resolve_weights(priors, program.priors)
    before = [Ensemble.from_priors(program, model, seed) for model in range(len(named))]
    with np.errstate(divide="ignore"):
        last = Filtered(np.log(list(named.values())), before)
    series, years, warnings = years_of(program, counts), [], [*notes, *scaled]
    surveys = [stated_surveys(own) for own in program.programs.values()]
    belief, surprises = RegionalBelief(program, named, before, [*surveys], {}, None), []
    filtered = track(run_filter(series, last, seed), "Weighing models", len(series))
    moments = []
    for year, now in zip(series, filtered, strict=True):
        moments.append([_moments(each) for each in now.ensembles])
        years.append(_describe(program, year, last, now, seed))
        belief, last = _belief_after(program, year, now), now
        warnings += _wild_counts(program, year, now)
        surprises += [(year.year, k) for k, tail in now.tails.items() if tail < SURPRISING]
    warnings += _series_warnings(program, series, surprises)
    warnings += [*_unused_totals(program, counts), *_rough_weights(program, last)]
    if series and (unseen := [n for i, n in enumerate(program.units) if i not in last.started]):
        warnings.append(f"Some units ({quoted(unseen)}) have no count, so they teach nothing.")
    warnings += unsettled_models(program, last.unsettled, last.weights)
    warnings += _drifting(moments, last.weights)
    belief = replace(belief, warnings=tuple(warnings))
    return RegionalLearning(program, named, years, belief, before, warnings=belief.warnings)


def _belief_after(program: RegionalProgram, year: Year, now: Filtered) -> RegionalBelief:
    counted = {
        program.areas[place].name: count.estimate
        for place, count in counts_in(year).items()
        if now.lessons[place] != "set aside"
    }
    weights = dict(zip(program.models, now.weights.tolist(), strict=True))
    surveys = [step.surveys for step in year.units]
    return RegionalBelief(program, weights, now.ensembles, surveys, counted, year.year, now.started)


def _describe(
    program: RegionalProgram, year: Year, last: Filtered, now: Filtered, seed: int
) -> RegionalYear:
    counts, rng = counts_in(year), np.random.default_rng([seed, 2**23])
    chances = np.repeat(last.weights / now.ensembles[0].size, now.ensembles[0].size)

    def foreseen(place: int, survey: Survey) -> Array:
        truth = np.concatenate([each.abundance_of(place) for each in now.predicted])
        means = survey.expected({program.species: truth})
        return np.array([means, survey.draw(means, rng)])

    def summary(both: Array) -> Summary:
        return replace(Summary.of(both[1], chances), mean=float(chances @ both[0]))

    units, total = {}, np.zeros(1)
    for unit, (name, step) in enumerate(zip(program.units, year.units, strict=True)):
        count, expected = counts.get(unit), None
        if unit in last.started:
            survey = count.survey if count else step.surveys[program.species]
            both = foreseen(unit, survey)
            total, expected = total + both, summary(both)
            if chances @ survey.at_most(0.0, both[0]) >= _TAIL:  # which allows for rounding
                expected = replace(expected, lower=0.0)
        lesson = now.lessons.get(unit, "no survey")
        units[name] = Counted(year.year, count.count if count else None, lesson, expected)
    is_known = len(last.started) == len(units)
    estimate = sum(each.count for each in counts.values()) if len(counts) == len(units) else None
    if year.total:
        estimate = year.total.count
        total = foreseen(TOTAL, year.total.survey) if is_known else total
    lesson = next((each for each in _LESSONS if each in now.lessons.values()), "no survey")
    return RegionalYear(
        year.year,
        estimate,
        now.lessons[TOTAL] if now.lessons.get(TOTAL) in _REMEDIES else lesson,
        summary(total) if is_known else None,
        dict(zip(program.models, now.weights.tolist(), strict=True)),
        units,
    )


def _where(program: RegionalProgram, place: int) -> str:
    return "the total" if place == TOTAL else f"the unit '{program.areas[place].name}'"


def _wild_counts(program: RegionalProgram, year: Year, now: Filtered) -> Iterator[str]:
    counts = counts_in(year)
    for lesson, (of_one, of_several) in _REMEDIES.items():
        places = [place for place, own in now.lessons.items() if own == lesson]
        if len(places) == 1:
            what = f"{_where(program, places[0])} in {year.year} ({counts[places[0]].count:,g})"
            if places == [TOTAL] and lesson == "unexplained" and len(counts) > 1:
                rest = [name for unit, name in enumerate(program.units) if unit not in counts]
                what += f", which alone tells of {quoted(rest)}"
            yield f"No model can explain the count of {what}. {of_one} Check it, and the models."
        elif places:
            what = few([f"{_where(program, k)} ({counts[k].count:,g})" for k in places])
            yield (
                f"No model can explain the counts of {year.year} in {what}. {of_several} "
                "Check them, and the models."
            )


def _unused_totals(program: RegionalProgram, counts: Sequence[Count]) -> Iterator[str]:
    species, apart = program.species, []
    for count in counts:
        own = [c.estimates[species] for c in count.units.values() if species in c.estimates]
        total = count.estimates.get(species, sum(own))
        if len(own) == len(program.units) and abs(total - sum(own)) > ROUNDING * total + 0.5:
            apart.append(f"{count.year} ({total:,.12g} against {sum(own):,.12g})")
    if apart:
        yield (
            f"The total is not the sum of the units' counts in {few(apart)}. Every unit has a "
            "count, so the total is not used. Check both, and that no unit is missing."
        )


def _rough_weights(program: RegionalProgram, last: Filtered) -> Iterator[str]:
    if len(last.noise) < 2 or not any(each.has_unknowns for each in last.ensembles):
        return
    leading = np.argsort(last.log_weights)[-2:]
    noise = np.take(last.noise, leading).mean()
    error = _ERROR_OF_LOG_ODDS * np.sqrt(len(program.units) * noise / last.ensembles[0].size)
    second, first = last.log_weights[leading]
    if error > _ROUGH and first - second - 2 * error < _DECIDED:
        yield (
            "With unknown parameters and so many or such sharp counts, sampling alone may put the "
            f"odds between the models off by a factor of about {np.exp(error):.1f}. Compare "
            "another --seed. More sampling.particles make the error smaller."
        )


def _moments(ensemble: Ensemble) -> _Moments:
    own = [each.parameters.values for each in ensemble.units]
    groups = enumerate([ensemble.shared.values, *own], TOTAL)
    return {(k, name): (x.mean(), x.std()) for k, values in groups for name, x in values.items()}


def _drifting(by_year: Sequence[Sequence[_Moments]], weights: Array) -> Iterator[str]:
    """A parameter that never changes seldom leaves an earlier posterior."""
    names: dict[str, None] = {}
    for model in np.flatnonzero(weights > WORTH_A_WARNING).tolist():
        for earlier in by_year[:-1]:
            for (place, name), (mean, sd) in earlier[model].items():
                if abs(by_year[-1][model][place, name][0] - mean) > _FAR_IN_SDS * sd > 0:
                    names[name] = None
    if names:
        yield (
            f"Later counts put {few(list(names))} far outside what earlier ones had shown, so the "
            "population may have changed. The models take one value for all years, which may "
            "not be today's. Compare the results without the early years."
        )


def _series_warnings(
    program: RegionalProgram,
    series: Sequence[Year],
    surprises: Sequence[tuple[int, int]],
) -> Iterator[str]:
    unrecorded: dict[str, list[str]] = {}
    for year in series[1:]:
        for name, step in zip(program.units, year.units, strict=True):
            if len(step.seasons) > 1:
                unrecorded.setdefault(name, []).append(str(year.year))
    if unrecorded:
        years = sorted({year for own in unrecorded.values() for year in own})
        yield (
            f"Some units ({quoted(unrecorded)}) have no action or harvest "
            f"recorded for {few(years)}, so every action counts as equally likely there. Record "
            "one, or set monitoring.default_action."
        )
    # Among many counts, one in a hundred is a surprise by chance.
    expected = SURPRISING * counts_in_all(series[1:])
    if len(surprises) > max(expected + 3 * np.sqrt(expected), 1):
        listed = few([f"{_where(program, place)} in {year}" for year, place in surprises])
        yield (
            f"Every model was surprised by {len(surprises)} counts, where chance explains about "
            f"{expected:.0f}: {listed}. The models may allow too little variation."
        )
    if unplaced := [str(y.year) for y in series[1:] if y.unplaced.get("harvest", (0,))[0]]:
        yield (
            f"The harvest of {few(unplaced)} is not recorded for every unit, so it is shared out "
            "in proportion to their abundance."
        )
