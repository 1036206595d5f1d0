"""The counts that a program knows: those of its record, or until it has one, of its counts file."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeAlias

from ahm.errors import InputError, unknown
from ahm.program.documents import shipped_programs
from ahm.program.latest import Latest
from ahm.program.loading import load_program
from ahm.program.priced_surveys import survey_named
from ahm.program.program import Program
from ahm.record.copies import copy_warnings
from ahm.record.entries import Entry, Record, read_record
from ahm.record.store import record_path
from ahm.results import Json
from ahm.tables.count import Counted
from ahm.tables.counts import Count, read_count_table
from ahm.tables.frames import table_path
from ahm.tables.headers import key
from ahm.tables.options import refuse_unused, unused_notices, with_keys
from ahm.tables.reader import LARGEST_FILE
from ahm.tables.survey_methods import doubtful_methods
from ahm.tables.text import read_bytes

Counts: TypeAlias = Sequence[Count] | str | Path | None
"""Counts, a table of them, or None for the program's own."""
_TABLE = "monitoring.table"
_latest: Latest[tuple[list[Count], list[str]]] = Latest()


def known_counts(program: Program, counts: Counts = None) -> list[Count]:
    """The counts that are given, or else the program's own."""
    return counts_and_notes(program, counts)[0]


def counts_and_notes(program: Program, counts: Counts = None) -> tuple[list[Count], list[str]]:
    """The same, with what was left out or assumed. The notes belong in a result's warnings."""
    if isinstance(counts, str | Path):
        return table_counts(program, table_path(counts))
    if counts is not None:
        return list(counts), []
    copies = copy_warnings(record_path(program.file)) if program.file else []
    if (record := record_of(program)).entries:
        stored = stored_counts(program, record)
        return stored, [*copies, *method_warnings(program, stored), *unused_file_warnings(program)]
    known, notes = file_counts_and_notes(program)
    return known, copies + notes


def record_of(program: Program) -> Record:
    """A program's record, which may be empty."""
    return Record([], []) if program.file is None else read_record(record_path(program.file))


def counted_by(program: Program) -> Counted:
    """What a program's table of counts may have."""

    def numbered(text: str, place: str) -> str:
        return program.any_action(text, place)[0] if program.numbers_of(text) else ""

    ratios = {name: level.times for name in program.surveys if (level := program.levels[name]).to}
    is_listed, named = bool(program.listed_surveys), partial(survey_named, program)
    return Counted(
        list(program.controls), ratios, is_listed, numbered, named, program._unlisted_form
    )


def table_counts(
    program: Program, path: Path, harvests_alone: bool = False
) -> tuple[list[Count], list[str]]:
    """A table's counts, read as the program says, with what was left out or assumed."""
    axes, options = list(program.surveys), program.monitoring.table
    actions = list(program.actions)
    if program.has_units or program.lone_unit:
        from ahm.record.units import unit_table

        table = unit_table(program, path, harvests_alone, counted_by(program))
    else:
        table = read_count_table(
            path, axes, actions, options, harvests_alone=harvests_alone, counted=counted_by(program)
        )
    # A key that the program keeps may be meant for another file. One given for this run is not.
    strict = [
        each
        for each in options.given
        if each.startswith("columns.")
        or any(f"{name}.".startswith(f"{_TABLE}.{each}.") for name in program.overrides)
    ]
    refuse_unused(strict, table.used, table.place)
    notices = [*table.notices, *unused_notices(options.given, table.used, _TABLE)]
    return table.counts, [f"{Path(path).name}: {notice}" for notice in notices]


def reading_as(program: Program, table: Json | None, path: Path | None) -> Program:
    """The program with reader options for this run, which is to read `path` or its own counts.

    The program's other columns and filters still hold, unless they do not fit the file.
    """
    given = {f"{_TABLE}.{name}": value for name, value in (table or {}).items()}
    joined = dict(given)
    for name in ("columns", "where"):
        if new := given.get(f"{_TABLE}.{name}"):
            joined[f"{_TABLE}.{name}"] = _added(getattr(program.monitoring.table, name), new)
    if joined != given and path is not None:
        try:
            table_counts(program.changed(joined), path, harvests_alone=True)
        except InputError as error:
            if error.cause.startswith("there is no column"):
                return program.changed(given)
    return program.changed(joined)


def _added(old: Json, new: Json) -> Json:
    """A new choice replaces the old one of that name, but what is left out stays out."""
    replaced = {key(name) for name in new if not name.endswith("!=")}
    kept = {name: value for name, value in old.items() if key(name) not in replaced}
    lists = {k: v if isinstance(v, list | tuple) else [v] for k, v in new.items() if k in kept}
    return kept | new | {name: [*kept[name], *values] for name, values in lists.items()}


def method_warnings(program: Program, counts: Sequence[Count]) -> list[str]:
    """A warning for each stored survey method that looks misspelt."""
    own = (c for c in counts if not survey_named(program, c.method))
    doubts = doubtful_methods({count.year: count.method for count in own if count.method})
    return [f"In the record, {doubt} `ahm update --revise` does that." for _, doubt in doubts]


def file_counts(program: Program) -> list[Count]:
    """The counts of the file that the program names, if it names one."""
    return file_counts_and_notes(program)[0]


def file_counts_and_notes(program: Program) -> tuple[list[Count], list[str]]:
    """The same, with what was left out or assumed."""
    if program.file is None or not program.monitoring.counts:
        return [], []
    path = program.file.parent / program.monitoring.counts
    try:
        content = read_bytes(path, LARGEST_FILE)
        counts, notes = _latest.of(program, content, partial(table_counts, program, path))
    except InputError as error:
        raise with_keys(error, _TABLE) from None
    return list(counts), list(notes)


def has_example_counts(program: Program) -> bool:
    """Whether its counts file is still the one that `init` copied."""
    if program.file is None or program.copied_from not in shipped_programs():
        return False
    original = load_program(program.copied_from, regional=True)
    if not (original.file and original.monitoring.counts and program.monitoring.counts):
        return False
    ours, theirs = (
        program.file.parent / program.monitoring.counts,
        original.file.parent / original.monitoring.counts,
    )
    return ours.is_file() and ours.read_bytes().split() == theirs.read_bytes().split()


def stored_counts(program: Program, record: Record) -> list[Count]:
    """The record's current counts."""
    counts = [_on_axes(program, entry) for entry in record.current.values()]
    if any(count.units for count in counts):
        from ahm.record.units import check_units

        check_units(program, counts)
    return counts


def _on_axes(program: Program, entry: Entry) -> Count:
    """The first survey has the counts of the first, whatever that was called at the time."""
    count = entry.count
    names = {} if entry.axis in program.surveys else {entry.axis: program.main_survey}
    estimates, sds = (
        {names.get(a, a): v for a, v in each.items()} for each in (count.estimates, count.sds)
    )
    for axis in estimates.keys() - program.surveys.keys():
        raise unknown(
            "survey" if program.listed_surveys else "axis",
            axis,
            program.surveys,
            f"the record's count of {count.year}",
        )
    units = {k: _on_axes(program, replace(entry, count=own)) for k, own in count.units.items()}
    return replace(count, estimates=estimates, sds=sds, units=units)


def unused_file_warnings(program: Program) -> list[str]:
    """A warning if the counts file says something that the record has never been told."""
    entered = [_on_axes(program, entry) for entry in record_of(program).entries]
    if not entered or has_example_counts(program):
        return []
    years: list[int] = []
    with suppress(InputError):  # a file that cannot be read is reported when it is imported
        by_year: dict[int, list[Count]] = {}
        for count in entered:
            by_year.setdefault(count.year, []).append(count)
        years = [
            count.year
            for count in file_counts(program)
            if not any(overlaid(old, count) == old for old in by_year.get(count.year, []))
        ]
    warning = (
        f"{program.monitoring.counts} has values for "
        f"{', '.join(map(str, years[:5]))} that are not in "
        "the record, so they are not used. Import the file with `ahm update`."
    )
    return [warning] if years else []


def overlaid(old: Count, new: Count) -> Count:
    """A year's count with new values laid over it. What is not given stays as it was."""
    given = {name: value for name, value in vars(new).items() if value is not None}
    by_axis = {k: {**getattr(old, k), **getattr(new, k)} for k in ("estimates", "sds", "takes")}
    units = {k: overlaid(old.units.get(k, own), own) for k, own in new.units.items()}
    return replace(old, **given | by_axis | {"units": {**old.units, **units}})
