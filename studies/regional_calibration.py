"""Do the ranges and risks stated for the total and for each unit come true?

    python -m studies.regional_calibration [TRIALS] [CASE ...]

Each trial draws a model, its parameters and a first state from a program's own priors. The true
units grow, share their good years and exchange animals by the formulas here, not by the product's.
Some counts are missing, and some years have only a total. Every value is synthetic.

A case of the `filter` has twelve years of a fixed harvest rate. Any other has four, and is then
managed for ten by the real advice, with every unit counted, as the long-run risks assume.
"""

import sys
from dataclasses import dataclass, field

import numpy as np

from ahm import api
from ahm.advise.current import Given
from ahm.advise.regions.advising import choice_on, prospect_of
from ahm.program.documents import Document
from ahm.program.loading import program_from
from ahm.rates import Uncertain
from ahm.solve import cache
from ahm.tables.counts import Count

CVS = (0.05, 0.2, 0.4)
HISTORY, YEARS, FILTER_YEARS = 4, 10, 12
TOP, LEAVING, FULFILMENT = 300, 0.06, (0.9, 0.15)


def _between(low: float, high: float) -> dict:
    return {"low": low, "high": high}


_KNOWN = {
    "slow": {"max_growth": 0.25, "capacity": 160, "process_sd": 0.1},
    "fast": {"max_growth": 0.45, "capacity": 140, "process_sd": 0.1},
}
_PRIORS = {
    "max_growth": {"mean": _between(0.1, 0.6)},
    "capacity": {"mean": _between(90, 220)},
    "process_sd": {"mean": _between(0.03, 0.2)},
}
_UNKNOWN = {"safe": _PRIORS, "poached": _PRIORS | {"unreported": 0.1}}


def regional(units: int, is_known: bool, cv: float, particles: int = 4000):
    """Units in a ring, each of which sends animals to both its neighbours."""
    names = [f"u{index}" for index in range(units)]
    whole = {"common_sd": 0.1}
    if not is_known:
        whole = {"common_sd": _between(0.02, 0.2), "own_parameters": ["capacity"]}
    data = {
        "format": 1,
        "name": "synthetic",
        "discount": 0.9,
        "states": {"wolves": {"max": TOP, "step": 20}},
        "action_range": {"kind": "quota", "max": 30, "step": 7.5},
        "harvest": {"fulfilment": dict(zip(("mean", "sd"), FULFILMENT, strict=True))},
        "models": {
            k: {"kind": "ricker"} | v for k, v in (_KNOWN if is_known else _UNKNOWN).items()
        },
        "objectives": {
            "wolves": {"weight": 0.3, "curves": {"wolves": {"worst": 0, "best": 100}}},
            "hunting": {"weight": 0.7, "curves": {"harvest": {"worst": 0, "best": 30}}},
        },
        "constraints": {"floor": 65 * units, "risks": [{"below": 65 * units, "chance": 0.1}]},
        "monitoring": {"cv": cv},
        "sampling": {"draws": 200, "particles": particles, "futures": 200},
        "whole": whole,
        "units": {
            name: {
                "dispersal": {names[i - 1]: LEAVING, names[(i + 1) % units]: LEAVING},
                "constraints": {"floor": 50},
            }
            for i, name in enumerate(names)
        },
    }
    return program_from(Document(data, "synthetic"))


CASES = {
    "known": (4, True),
    "unknown": (4, False),
    "filter-known": (8, True),
    "filter-unknown": (8, False),
    "filter-many": (40, False),
}


class Truth:
    """The real landscape, and its counts."""

    def __init__(self, program, rng: np.random.Generator) -> None:
        self.program, self.rng, size = program, rng, len(program.units)
        self.model = rng.choice(list(program.models))
        model = program.models[self.model].model
        self.growth, self.sd = (
            self._drawn(model.max_growth.mean),
            self._drawn(model.process_sd.mean),
        )
        self.capacity = self._drawn(model.capacity.mean, size)
        self.common, self.kept = self._drawn(program.whole.common_sd), 1 - model.unreported.mean
        self.now, self.counts = TOP * 10 ** -rng.random(size), []
        self._count(None, has_gaps=False)

    def _drawn(self, number, size=None):
        return self.rng.uniform(*number.bounds, size) if isinstance(number, Uncertain) else number

    @property
    def areas(self) -> np.ndarray:
        """Each unit, and last the total."""
        return np.append(self.now, self.now.sum())

    def live(self, quotas: np.ndarray, has_gaps: bool = True) -> None:
        """A year, and its counts."""
        rng, size, spread = self.rng, len(self.now), np.log1p(self.common**2)
        rate = self.growth * (1 - self.now / self.capacity) + rng.normal(0, self.sd, size)
        grown = self.now * np.exp(rate) * self.kept
        harvest = np.clip(quotas * rng.normal(*FULFILMENT, size), 0, np.minimum(grown, quotas))
        left = (grown - harvest) * rng.lognormal(-spread / 2, spread**0.5)
        self.now = left + LEAVING * (np.roll(left, 1) + np.roll(left, -1) - 2 * left)
        self._count(harvest, has_gaps)

    def _count(self, harvest, has_gaps: bool) -> None:
        year, rng = len(self.counts), self.rng
        seen = np.maximum(
            self.areas * rng.normal(1, self.program.monitoring.cv, len(self.areas)), 0
        )
        is_total = has_gaps and rng.random() < 0.2
        units = {}
        for index, name in enumerate(self.program.units):
            is_counted = not has_gaps or (not is_total and rng.random() > 0.15)
            own = {"wolves": seen[index]} if is_counted else {}
            units[name] = Count(year, own, {}, harvest=float(harvest[index]) if year else None)
        self.counts.append(Count(year, {"wolves": seen[-1]} if is_total else {}, {}, units=units))


@dataclass
class Trial:
    """What was stated and what happened. The arrays are by area, with the total last."""

    now_in_range: list = field(default_factory=list)
    next_in_range: list = field(default_factory=list)
    weight: float = 0.0
    """On the true model, at the end."""
    next_risks: list = field(default_factory=list)
    fell: list = field(default_factory=list)
    ten_year_risk: list = field(default_factory=list)


def _in_range(stated: list, truth: np.ndarray) -> list[bool]:
    return [each.lower <= x <= each.upper for each, x in zip(stated, truth, strict=True)]


def filter_trial(program, seed: int) -> Trial:
    """The ranges of the last year's state, and of every count, as `weights` foresaw it."""
    truth, found = Truth(program, np.random.default_rng([seed, 7])), Trial()
    for _ in range(FILTER_YEARS - 1):
        truth.live(0.1 * truth.now)
    learning = api.weights(program, counts=truth.counts, seed=seed)
    found.now_in_range.append(_in_range(learning._belief.summaries(), truth.areas))
    for year in learning.years[1:]:
        areas = [*year.units.values(), year]
        found.next_in_range.append(
            [
                np.nan if a.estimate is None else _in_range([a.expected], [a.estimate])[0]
                for a in areas
            ]
        )
    found.weight = learning.weights[truth.model]
    return found


def trial(program, seed: int) -> Trial:
    """Later years get the same advice as `recommend` gives, without its long-run risks."""
    truth, found = Truth(program, np.random.default_rng([seed, 7])), Trial()
    for _ in range(HISTORY - 1):
        truth.live(np.zeros(len(program.units)))
    floors = [area.constraints.floor for area in program.areas]
    for year in range(YEARS):
        with cache.read_only():
            if year:
                choice = choice_on(program, Given(truth.counts))
                prospect = prospect_of(choice, choice.actions, None)
                found.weight = choice.belief.weights[truth.model]
            else:
                prospect = api.recommend(program, counts=truth.counts).prospect
                found.ten_year_risk = [area.floor_risk[YEARS] for _, area in prospect.areas]
        areas = [area for _, area in prospect.areas]
        found.now_in_range.append(_in_range([a.belief["wolves"] for a in areas], truth.areas))
        truth.live(np.array([area.regulations["quota"] for area in areas[:-1]]), has_gaps=False)
        found.next_in_range.append(_in_range([a.outlook["wolves"] for a in areas], truth.areas))
        found.next_risks.append([area.floor_risk[1] for area in areas])
        found.fell.append(truth.areas < floors)
    return found


def trials(case: str, number: int, particles: int = 4000) -> list[Trial]:
    """So many, at each survey error in turn."""
    programs = [regional(*CASES[case], cv, particles) for cv in CVS]
    work = filter_trial if case.startswith("filter") else trial
    return [work(programs[seed % len(CVS)], seed) for seed in range(number)]


def _share(by_trial: list, areas: slice) -> str:
    hits = np.array(by_trial, dtype=float)[..., areas].reshape(len(by_trial), -1)
    mean, sizes = np.nanmean(hits), np.isfinite(hits).sum(axis=1)
    error = np.sqrt(((np.nansum(hits, axis=1) - mean * sizes) ** 2).sum()) / sizes.sum()
    return f"{100 * mean:.1f} ({100 * error:.1f})"


def _events(risks: list, happened: list, areas: slice) -> str:
    """How many were to be expected, and how many there were, give or take the sd between trials."""
    if not np.size(risks):
        return ""
    stated, seen = (np.array(x)[..., areas].reshape(len(x), -1).sum(1) for x in (risks, happened))
    return f"{stated.sum():.1f}; {seen.sum()} ± {np.sqrt(((seen - stated) ** 2).sum()):.1f}"


def rows(case: str, done: list[Trial]) -> list[str]:
    """Two lines of the table in docs/validation/validation.md."""
    found, ever = [], [np.any(each.fell, axis=0) for each in done]
    for name, areas in (("units", slice(-1)), ("total", slice(-1, None))):
        cells = [
            f"{case}, {len(done)} trials",
            name,
            _share([each.now_in_range for each in done], areas),
            _share([each.next_in_range for each in done], areas),
            _events([each.next_risks for each in done], [each.fell for each in done], areas),
            _events([each.ten_year_risk for each in done], ever, areas),
            f"{np.mean([each.weight for each in done]):.2f}",
        ]
        found.append(f"| {' | '.join(cells)} |")
    return found


def main(number: str = "60", *cases: str) -> None:
    """Print the table."""
    for case in cases or CASES:
        print(*rows(case, trials(case, int(number))), sep="\n", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
