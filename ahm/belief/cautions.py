"""What a reader must be told about the counts, and how the filter took them."""

from collections.abc import Iterable, Iterator, Sequence
from statistics import fmean, stdev

import numpy as np

from ahm.belief.filter import Filtered, overtaken
from ahm.belief.series import Step
from ahm.belief.survey import TALLIES, stated_survey
from ahm.program.program import Program
from ahm.results import Array
from ahm.tables.counts import Count
from ahm.wording import quoted

WORTH_A_WARNING = 0.05
"""The weight over which a model's faults are told."""
SURPRISING = 0.01
_ENOUGH_COUNTS = 10
# Counts whose sd is under so many survey errors owe more of it to the survey than to the truth.
_FLAT = 2**0.5


def count_warnings(program: Program, step: Step, now: Filtered) -> Iterator[str]:
    """The warnings of one year."""
    yield from _surprises(program, step, now)
    if overtaken(program, step, now):
        yield f"The harvest recorded for {step.year} is more than any model had to give. Check it."
    for name, each in step.observations.items():
        of = each.survey.axis
        axis, is_used = program.span(of), now.lesson != "set aside" or name not in now.wild
        widened = each.survey.counted.axes[-1]
        if is_used and of not in program.ratios and not axis.min <= each.estimate <= axis.max:
            yield (
                f"The count of {step.year} ({each.estimate:,g} {of}) is off the grid, which "
                f"runs from {axis.min:,g} to {axis.max:,g}. Advice uses its end; "
                f"widen [states.{widened}]."
            )


def unsettled_models(program: Program, unsettled: Sequence[bool], weights: Array) -> Iterator[str]:
    """Of the models whose filter needs more reruns than it may have."""
    each = zip(program.models, unsettled, weights, strict=False)
    if lost := [name for name, is_lost, weight in each if is_lost and weight > WORTH_A_WARNING]:
        yield (
            f"The filter did not settle on the parameters of {quoted(lost)}, so they, the weights "
            "and the risks are rough. Compare another --seed, and give more sampling.particles."
        )


def _surprises(program: Program, step: Step, now: Filtered) -> Iterator[str]:
    if not now.wild and max(now.tails, default=1) >= SURPRISING:
        return
    doubted = {k: v for k, v in step.observations.items() if k in now.wild or not now.wild}
    counted = ", ".join(f"{each.count:,g} {name}" for name, each in doubted.items())
    ranges = []
    for name, each in doubted.items():
        means = [p.chances @ each.survey.expected(p.state) for p in now.predicted]
        low, high = (f"{float(f'{mean:.3g}'):,g}" for mean in (min(means), max(means)))
        ranges.append(f"{low} to {high} {name}" if low != high else f"{low} {name}")
    expected = f"the models expected {' and '.join(ranges)}"
    if not now.wild:
        yield (
            f"Every model predicted the count of {step.year} badly ({counted}); {expected}. "
            "The weights only say which was least wrong."
        )
        return
    remedy = (
        "The next count agrees with the earlier ones, so this one is set aside. Check it."
        if now.lesson == "set aside"
        else "The filter keeps its weights and starts again from this count. "
        "Check the count and the models."
    )
    yield f"No model can explain the count of {step.year} ({counted}); {expected}. {remedy}"


def series_warnings(
    program: Program, series: Sequence[Step], counts: Sequence[Count]
) -> Iterator[str]:
    """The warnings of the whole series."""
    unrecorded = [
        step.year
        for step in series[1:]
        if len(step.seasons) > 1 and step.restarts != program.surveys.keys()
    ]
    if unrecorded:
        yield (
            f"No action or harvest is recorded for {_listed(unrecorded)}, so every action counts "
            "as equally likely there. Record one, or set monitoring.default_action."
        )
    for name, entry in program.surveys.items():
        with_sds = [count.year for count in counts if name in count.sds]
        if with_sds and entry.distribution in TALLIES:
            yield (
                f"The sds of {_listed(with_sds)} are not used, because a {entry.distribution} "
                "survey's error follows from its count. For them, make it normal or lognormal."
            )
        is_scaled = entry.distribution in TALLIES or stated_survey(program, name).detection != 1
        if is_scaled and (changes := [s.year for s in series[1:] if name in s.restarts]):
            yield (
                f"The method changed in {_listed(changes)}, but the survey's distribution and "
                "detection are taken to hold for both. If they differ, give each method a column "
                "and a table of its own in [surveys]."
            )
        exact = [
            count.year
            for count in counts
            if count.sds.get(name) == 0 < count.estimates.get(name, 0)
        ]
        if exact and len(exact) < len(with_sds):
            yield (
                f"The error is 0 in {_listed(exact)}, so the count is taken as exact. If its "
                "error is not known, leave that cell empty."
            )
    yield from _doubtful_units(program, series)
    last = max(counts, key=lambda count: count.year, default=None)
    if series and last and not last.estimates and _took_none(last):
        yield (
            f"A harvest of 0 is recorded for the {program.season_name(last.year)} season, with no "
            f"count after it. That season is therefore taken as over, and advice is for "
            f"{program.season_name(last.year + 1)}. If it is still to be set, leave its harvest "
            "empty."
        )
    if len(series) > 1 and series[-1].restarts:
        yield f"The count of {series[-1].year} is by a new method, so it starts a new series."


def _took_none(count: Count) -> bool:
    return {*count.takes.values(), count.harvest} - {None} == {0}


def _doubtful_units(program: Program, series: Sequence[Step]) -> Iterator[str]:
    """Harvests that are several times the counts, or far too small for them and for any action."""
    surveyed = [step.observations.get(program.main_survey) for step in series]
    counts = [each.estimate for each in surveyed if each and each.estimate > 0]
    seasons = (step.seasons[0] for step in series)
    taken = [float(each.mean) for each in seasons if each.recorded and each.mean]
    if not (counts and taken):
        return
    count, harvest = float(np.median(counts)), float(np.median(taken))
    planned = max(each._usual(np.array([count]))[0] for each in program.seasons.values())
    if harvest > 3 * count or harvest < min(count / 500, planned / 100):
        yield (
            f"The harvests (about {harvest:,.6g}) and the counts (about {count:,.6g}) seem to be "
            "in different units. Give both in the unit of the states."
        )


def thin_series_warnings(program: Program, counts: Sequence[Count]) -> Iterator[str]:
    """Whether counts can stand behind advice, where the models have nothing else to go on."""
    name = program.main_survey
    survey = stated_survey(program, name)
    counted = [count for count in counts if name in count.estimates]
    if len(counted) < _ENOUGH_COUNTS:
        yield (
            f"The series is too short to support advice: it has {len(counted)} of the "
            f"{_ENOUGH_COUNTS} or so counts that it takes to learn how a population grows. The "
            "advice rests mostly on assumptions."
        )
    estimates = [count.estimates[name] for count in counted]
    errors = [c.sds.get(name, float(survey.sd(np.array(c.estimates[name])))) for c in counted]
    if len(counted) >= _ENOUGH_COUNTS and stdev(estimates) <= _FLAT * fmean(errors):
        yield (
            f"The series is too flat to support advice: from {min(estimates):,g} to "
            f"{max(estimates):,g}, the counts differ by little more than their error. They cannot "
            "show how the population would answer a larger or a smaller harvest."
        )


def _listed(years: Iterable[int]) -> str:
    each = list(map(str, years))
    return ", ".join(each if len(each) <= 6 else [*each[:3], "...", each[-1]])
