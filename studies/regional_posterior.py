"""Does the filter over many units learn the exact model weights and parameters?

    python -m studies.regional_posterior [SERIES] [UNITS[:YEARS[:PARTICLES[:CHANGE]]] ...]

Two models with vague priors compete. In logs both are linear and normal, given what units share:

    steady      next = now + growth                + swing e + common year
    levelling   next = now + pull (capacity - now) + swing e + common year

`growth` and `capacity` are each unit's own. The units' mean and each departure from it then have a
Kalman filter of their own, and a grid over the shared parameters gives the exact posterior. The tie
of `pull` and `capacity` is curved, and the two sds change only a spread. Every value is synthetic.

A lone unit has the filter of one population, and no common year. A CHANGE after a third of the
years is one that neither model has, so the posterior has to leave where it was: the swing `calms`
or `rises`, or growth `turns` to decline.
"""

import sys
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import logsumexp

from ahm.belief.learning import learn
from ahm.belief.regions.learning import learn_by_unit
from ahm.program.documents import Document
from ahm.program.loading import program_from
from ahm.tables.counts import Count

YEARS, CVS = 12, (0.05, 0.1, 0.3)
SHARED = {"swing": (0.02, 0.4), "common": (0.0, 0.2), "pull": (0.02, 0.6)}
OWN = {"steady": ("growth", 0.05, 0.15), "levelling": ("capacity", 6.0, 0.8)}
"""The name, mean and sd of each model's own parameter."""
CHANGES = {"calms": (0.3, 0.02), "rises": (0.04, 0.2), "turns": (0.06, 0.06)}
"""The swing before and after."""
_STEP = {"steady": "growth", "levelling": "pull * (capacity - log(left))"}


def regional(units: int, cv: float, particles: int):
    """The two models, as a program has them."""
    ranges = {name: dict(zip(("low", "high"), ends, strict=True)) for name, ends in SHARED.items()}
    models = {}
    for model, (own, mean, sd) in OWN.items():
        parameters = {k: {"mean": ranges[k]} for k in ("swing", "pull")[: 1 + (own != "growth")]}
        models[model] = {
            "kind": "equations",
            "parameters": parameters | {own: {"mean": {"mean": mean, "sd": sd}}},
            "equations": {
                "left": "max(n - harvest, 1e-6)",
                "next": {"n": f"left * exp({_STEP[model]} + normal(0, swing))"},
            },
        }
    data = {
        "format": 1,
        "name": "synthetic",
        "discount": 0.9,
        "states": {"n": {"max": 1000, "step": 10}},
        "action_range": {"kind": "quota", "max": 10, "step": 10},
        "models": models,
        "objectives": {"n": {"weight": 1, "curves": {"n": {"worst": 0, "best": 100}}}},
        "monitoring": {"cv": cv, "distribution": "lognormal"},
        "sampling": {"particles": particles},
        "whole": {"common_sd": ranges["common"], "own_parameters": ["growth", "capacity"]},
        "units": {f"u{index}": {} for index in range(units)},
    }
    if units == 1:
        del data["whole"], data["units"]
    return program_from(Document(data, "synthetic"))


def series(units: int, cv: float, seed: int, years: int = YEARS) -> np.ndarray:
    """The logs of the counts, by year and unit. The swings are small, as real ones are."""
    rng = np.random.default_rng([seed, units])
    swing, common, pull = rng.uniform(0.04, 0.15), rng.uniform(0.02, 0.1), rng.uniform(0.03, 0.15)
    now, capacity, found = rng.normal(5.3, 0.3, units), rng.normal(6, 0.8, units), []
    for _ in range(years):
        found.append(now + rng.normal(0, cv, units))
        now = now + pull * (capacity - now) + rng.normal(0, swing, units) + rng.normal(0, common)
    return np.array(found)


def changing_series(units: int, cv: float, seed: int, years: int, change: str) -> np.ndarray:
    """The same, with a change."""
    rng = np.random.default_rng([seed, units, 5])
    now, capacity, found = rng.normal(4.5, 0.3, units), rng.normal(6, 0.4, units), []
    for is_late in [int(year >= years // 3) for year in range(years)]:
        found.append(now + rng.normal(0, cv, units))
        now = now + ((0.15, -0.07)[is_late] if change == "turns" else 0.05 * (capacity - now))
        now += rng.normal(0, CHANGES[change][is_late], units) + rng.normal(0, 0.04) * (units > 1)
    return np.array(found)


def counts_of(seen: np.ndarray) -> list[Count]:
    """Those logs as counts, with no harvest."""
    if seen.shape[1] == 1:
        return [Count(year, {"n": np.exp(x)}, {}, harvest=0) for year, (x,) in enumerate(seen)]
    return [
        Count(year, {}, {}, harvest=0, units={
            f"u{index}": Count(year, {"n": np.exp(x)}, {}) for index, x in enumerate(row)
        })
        for year, row in enumerate(seen)
    ]  # fmt: skip


@dataclass
class Posterior:
    """Under one model."""

    evidence: np.ndarray
    """The log of the counts' likelihood up to each year, less a constant."""
    moments: dict[str, tuple[float, float]]
    """The mean and sd of each shared parameter, of the first unit's own and of all units' mean."""


def _kalman(seen: np.ndarray, cv: float, model: str, shared: dict):
    """For each point of the grid: the log likelihood by year, and the own parameters' moments."""
    units, error = seen.shape[1], np.log1p(cv**2)
    turn = np.linalg.qr(np.column_stack([np.ones(units), np.eye(units)[:, 1:]]))[0].T
    ones, common = turn.sum(axis=1, keepdims=True), np.log1p(shared["common"] ** 2)
    keep, effect = (1 - shared["pull"], shared["pull"]) if "pull" in shared else (1, 1)
    noise = shared["swing"] ** 2 + np.array([[units], [0]]) * common
    which = np.minimum(np.arange(units), 1)  # the departures all have the same variances
    first, *later = ((seen + error / 2) @ turn.T)[:, :, None]
    level, own, logs = first, ones * OWN[model][1], []
    of_level, of_both, of_own = error, 0, OWN[model][2] ** 2
    for row in later:
        level = keep * level + effect * own - ones * common / 2
        of_level = keep**2 * of_level + 2 * keep * effect * of_both + effect**2 * of_own + noise
        of_both, spread = keep * of_both + effect * of_own + 0 * noise, of_level + error
        surprise = (row - level) / spread[which]
        logs.append(-((row - level) * surprise + np.log(spread)[which]).sum(axis=0) / 2)
        level, own = level + of_level[which] * surprise, own + of_both[which] * surprise
        of_own = of_own - of_both**2 / spread
        of_level, of_both = of_level * error / spread, of_both * error / spread
    reads = {"own": turn[:, 0], "mean own": turn.mean(axis=1)}
    moments = {name: (read @ own, read**2 @ of_own[which]) for name, read in reads.items()}
    return np.cumsum(logs, axis=0), moments


def exact(seen: np.ndarray, cv: float, model: str, points: int = 32) -> Posterior:
    """The grid's points are closer near the low ends, where the posteriors are narrow."""
    names = list(SHARED)[: 2 + (model == "levelling")]
    roots = np.reshape(
        np.meshgrid(*[(np.arange(points) + 0.5) / points] * len(names)), (len(names), -1)
    )
    shared = {k: SHARED[k][0] + np.ptp(SHARED[k]) * x**2 for k, x in zip(names, roots, strict=True)}
    shared["common"] *= seen.shape[1] > 1
    logs, own = _kalman(seen, cv, model, shared)
    logs += np.log(2 * roots / points).sum(axis=0)
    evidence, moments = logsumexp(logs, axis=1), {}
    chances = np.exp(logs[-1] - evidence[-1])
    for name, (means, variances) in ({k: (x, 0) for k, x in shared.items()} | own).items():
        mean = chances @ means
        moments[name] = mean, np.sqrt(chances @ ((means - mean) ** 2 + variances))
    return Posterior(evidence, moments)


def _drawn(belief, model: int, own: str) -> dict[str, np.ndarray]:
    """The filter's sample of what `Posterior.moments` has."""
    if hasattr(belief, "particles"):
        drawn = {
            k.partition(".")[0]: x for k, x in belief.particles[model].parameters.values.items()
        }
        return drawn | {"own": drawn[own]}
    ensemble = belief.ensembles[model]
    each = np.array([unit.state[f"{own}.mean"] for unit in ensemble.units])
    drawn = {name.partition(".")[0]: x for name, x in ensemble.shared.values.items()}
    return drawn | {"common": drawn["whole"], "own": each[0], "mean own": each.mean(axis=0)}


def errors(seen: np.ndarray, cv: float, seed: int, particles: int = 4000) -> dict[str, np.ndarray]:
    """Of the log odds in each year; of means, in exact sds; and of the logs of sds.

    There are none if no model explains some count, as the filter then answers another question.
    """
    program, is_one = regional(seen.shape[1], cv, particles), seen.shape[1] == 1
    learning = (learn if is_one else learn_by_unit)(program, counts_of(seen), seed=seed)
    if any("No model can explain" in each for each in learning.warnings):
        return {}
    truths = [exact(seen, cv, model) for model in OWN]
    odds = np.array([np.subtract(*np.log([*y.weights.values()])) for y in learning.years[1:]])
    found = {"odds": odds - (truths[0].evidence - truths[1].evidence)}
    for index, (model, truth) in enumerate(zip(OWN, truths, strict=True)):
        for name, x in _drawn(learning._belief, index, OWN[model][0]).items():
            if name in truth.moments:
                mean, sd = truth.moments[name]
                found[f"{model} {name}"] = np.array([(x.mean() - mean) / sd, np.log(x.std() / sd)])
    return found


def row(
    number: int, units: int, years: int = YEARS, particles: int = 4000, change: str = ""
) -> str:
    """A line of the table in docs/validation/validation.md: each error's mean and its rms."""
    made, done = partial(changing_series, change=change) if change else series, []
    for seed in range(number):
        cv = CVS[seed % len(CVS)]
        done += filter(None, [errors(made(units, cv, seed, years), cv, seed, particles)])
    columns = [[each["odds"][-1] for each in done]]
    for names in (["swing"], ["common"], ["pull"], ["own", "mean own"]):
        keys = [key for key in done[0] if key.partition(" ")[2] in names]
        columns.append([each[key][0] for each in done for key in keys])
    columns.append([x[1] for each in done for key, x in each.items() if key != "odds"])
    cells = [
        f"{np.mean(x):+.2f}; {np.sqrt(np.mean(np.square(x))):.2f}" if x else "" for x in columns
    ]
    return f"| {units} | {years} | {change} | {len(done)} of {number} | {' | '.join(cells)} |"


def main(number: str = "12", *sizes: str) -> None:
    """Print the table."""
    changing = [f"{size}:4000:{change}" for size in ("6:24", "1:45") for change in CHANGES]
    for size in sizes or ("3", "8", "8:25", "24", "1:45", *changing):
        print(
            row(int(number), *(int(x) if x.isdigit() else x for x in size.split(":"))), flush=True
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
