"""Counts by unit as the filter takes them: for each year, a step for each unit and the total."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from ahm.belief.observation import Observation
from ahm.belief.regions.ensemble import TOTAL
from ahm.belief.series import Step, seasons_before, steps, taught_by
from ahm.belief.survey import stated_survey, stated_surveys
from ahm.errors import InputError, unknown
from ahm.models.season import Season
from ahm.program.program import Program
from ahm.program.regions.joint_actions import stated_actions
from ahm.program.regions.regional import RegionalProgram
from ahm.results import Array
from ahm.tables.count import Count

ROUNDING = 0.02


@dataclass(frozen=True)
class Year:
    """One year of all units."""

    year: int
    units: list[Step]
    total: Observation | None
    """A count of the total, unless every unit has its own."""
    total_restarts: bool
    teaches: Array
    unplaced: dict[str, tuple[float, list[int]]]
    """A harvest or removals that only the whole has recorded, and the units that may have it."""

    def seasons(self, abundance: Array, rng: Generator) -> list[Season]:
        """Each unit's, given its animals in each row. What is unplaced goes by those."""
        found = [Season.any_of(each.seasons, abundance.shape[1], rng) for each in self.units]
        for name, (animals, units) in self.unplaced.items():
            sizes = abundance[units] + 1e-9
            for unit, own in zip(units, animals * sizes / sizes.sum(axis=0), strict=True):
                found[unit] = (
                    replace(found[unit], mean=own)
                    if name == "harvest"
                    else found[unit].with_removals(float(own.mean()))
                )
        return found


def years_of(program: RegionalProgram, counts: Sequence[Count]) -> list[Year]:
    """Every year from the first count of anything to the last row."""
    for count in counts:
        for name in count.units.keys() - program.units.keys():
            raise unknown("unit", name, program.units, f"the count of {count.year}")
    # The steps of the total also refuse a year that stands twice, or far from the others.
    bare = [Count(c.year, c.estimates, c.sds, harvest=0.0, method=c.method) for c in counts]
    totals = {step.year: step for step in steps(program, bare)}
    first = min((count.year for count in counts if count.is_counted), default=None)
    if first is None:
        return []
    by_year = {count.year: count for count in counts}
    every = [by_year.get(y) or Count(y, {}, {}) for y in range(first, max(by_year) + 1)]
    placed = [_placed(program, count) for count in every]
    series = [
        _unit_steps(name, own, [each[index] for each, _ in placed])
        for index, (name, own) in enumerate(program.programs.items())
    ]
    found = []
    for count, (_, unplaced), *units in zip(every, placed, *series, strict=True):
        total = None
        if count.estimates and not all(each.observations for each in units):
            total = totals[count.year].observations[program.species]
            if program.whole.cv is not None and not count.sds:
                survey = stated_survey(program, program.species, program.whole.cv)
                total = replace(total, survey=survey)
        is_new = bool(total and totals[count.year].restarts) and count.year > min(totals)
        found.append(
            Year(count.year, units, total, is_new, taught_by(program, count.year), unplaced)
        )
    return found


def counts_in(year: Year) -> dict[int, Observation]:
    """The units' counts, and last any of the total."""
    each = enumerate(year.units)
    found = {unit: count for unit, step in each for count in step.observations.values()}
    return found | ({TOTAL: year.total} if year.total else {})


def counts_in_all(years: Sequence[Year]) -> int:
    """Of units and of the total."""
    return sum(len(counts_in(year)) for year in years)


def _placed(
    program: RegionalProgram, count: Count
) -> tuple[list[Count], dict[str, tuple[float, list[int]]]]:
    """Each unit's count, with what the whole's says of all units, and what is left to share out."""
    place = f"the count of {count.year}"
    actions = stated_actions(program, count.action, place) if count.action else {}
    units = []
    for name in program.units:
        own = count.units.get(name) or Count(count.year, {}, {})
        action, method = own.action or actions.get(name), own.method or count.method
        units.append(replace(own, action=action, method=method))
    if count.takes and not all(own.takes for own in units):
        fix = "Give it for each unit, or give the total as one harvest."
        raise InputError("the harvest of a control cannot be shared out", place, fix)
    unplaced: dict[str, tuple[float, list[int]]] = {}
    for name in ("harvest", "removals"):
        if (total := getattr(count, name)) is None:
            continue
        known = [getattr(own, name) for own in units]
        if name == "harvest":
            known = [_hunted(program, own) for own in units]
        lacking, left = [i for i, each in enumerate(known) if each is None], total
        left -= sum(filter(None, known))
        if (-left if lacking else abs(left)) > ROUNDING * total + 0.5:
            cause = f"the units' {name} adds up to {total - left:g}, and the total is {total:g}"
            raise InputError(cause, place, "Correct one, or leave the total out.")
        for index in lacking:  # a stand-in, until each row has its share
            units[index] = replace(units[index], **{name: max(left, 0) / len(lacking)})
        unplaced |= {name: (max(left, 0), lacking)} if len(lacking) > 1 else {}
    return units, unplaced


def _hunted(program: Program, count: Count) -> float | None:
    hunts = [take for name, take in count.takes.items() if not program.controls[name].within]
    return sum(hunts) if count.harvest is None and hunts else count.harvest


def _unit_steps(name: str, program: Program, counts: Sequence[Count]) -> list[Step]:
    try:
        own, surveys = steps(program, counts), stated_surveys(program)
        earlier = [
            Step(c.year, {}, seasons_before(program, c), frozenset(), np.empty(0), surveys)
            for c in counts[: len(counts) - len(own)]
        ]
    except InputError as error:
        raise InputError(error.cause, f"{error.place}, in the unit '{name}'", error.fix) from None
    if own:  # a first count starts its unit, whatever came before
        own[0] = replace(own[0], restarts=frozenset(own[0].observations))
    return [*earlier, *own]
