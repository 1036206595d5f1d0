"""Does the filter over many units follow real counts whose later years overturn the early ones?

    python -m studies.wisconsin_zones [SEEDS]

Wisconsin's six zones swing widely while wolves colonise them, and little afterwards. The program
is that of `ahm init`. Its two models are written out again here, and sampled by NUTS with all years
at once, which needs the `fit` extra. The counts are the Wisconsin DNR's, in ../shared/data.
"""

import sys
from collections import defaultdict
from pathlib import Path
from tempfile import TemporaryDirectory

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from numpyro.distributions import ImproperUniform, Normal, Uniform, constraints
from numpyro.infer import MCMC, NUTS, init_to_value

from ahm import api
from ahm.belief.regions.series import years_of
from ahm.record.counts import counts_and_notes
from studies.real_tables import DATA

TABLE = DATA / "wisconsin" / "WI_zone_wolfnumbers_07202022.csv"
SHARED = {"steady": ["process_sd.mean"], "levelling": ["process_sd.mean", "max_growth.mean"]}
OWN = {"steady": "growth.mean", "levelling": "capacity.mean"}
COMMON = "whole.common_sd"


def program_and_counts():
    """As a user starts them."""
    table = {"where": {"Zone!=": "x"}, "columns": {"estimate": "Wolves"}}
    with TemporaryDirectory() as folder:
        api.init(TABLE, Path(folder, "wi"), target=(800, 1200), floor=350, table=table)
        program = api.load(Path(folder, "wi"))
        return program, counts_and_notes(program, None)[0]


def sampled(program, counts, model: str, starts: np.ndarray) -> dict[str, np.ndarray]:
    """The posterior's draws. `starts` is by year and zone: where the filter starts a state anew."""
    years, units = years_of(program, counts), list(program.programs.values())
    counted = [[step.observations["wolves"] for step in year.units] for year in years]
    seen, own_sds = np.transpose([[(c.count, c.sd) for c in row] for row in counted], (2, 0, 1))
    cvs, powers, least = (
        np.array([getattr(count.survey, name) for count in counted[0]])
        for name in ("cv", "power", "least_sd")
    )
    level = np.maximum(own_sds, [own.states["wolves"].step / 20 for own in units])
    priors = [own.populations[list(program.models).index(model)].unknowns for own in units]

    def joint():
        rate = {k: numpyro.sample(k, Uniform(*priors[0][k].bounds)) for k in SHARED[model]}
        own = numpyro.sample("own", Uniform(*np.array([p[OWN[model]].bounds for p in priors]).T))
        common = jnp.log1p(numpyro.sample(COMMON, Uniform(*program.whole.common_sd.bounds)) ** 2)
        good = numpyro.sample("good", Normal().expand([len(years) - 1, 1]))
        logs = numpyro.sample("logs", ImproperUniform(constraints.real, (), seen.shape))
        wolves = jnp.exp(logs)
        gain = (
            jnp.log(own) if model == "steady" else rate["max_growth.mean"] * (1 - wolves[:-1] / own)
        )
        ahead = logs[:-1] + gain + good * common**0.5 - common / 2
        moves = jnp.pad(Normal(ahead, rate["process_sd.mean"]).log_prob(logs[1:]), ((1, 0), (0, 0)))
        first = logs - jnp.log(jnp.hypot(wolves, level))
        count = Normal(wolves, jnp.maximum(cvs * wolves**powers, least))
        zero = jax.scipy.special.log_ndtr(-count.loc / count.scale)
        fits = jnp.where(seen > 0, count.log_prob(seen), zero)
        numpyro.factor("all", (jnp.where(starts, first, moves) + fits).sum())

    start = init_to_value(values={"logs": np.log(seen + 0.3)})
    chain = MCMC(
        NUTS(joint, init_strategy=start), num_warmup=1000, num_samples=4000, progress_bar=False
    )
    chain.run(jax.random.key(0))
    draws = {name: np.asarray(each) for name, each in chain.get_samples().items()}
    found = {name: draws[name] for name in (*SHARED[model], COMMON)}
    found |= {f"zone {i + 1}": own for i, own in enumerate(draws["own"].T)}
    return found | {"wolves": np.exp(draws["logs"][:, -1]).sum(axis=1)}


def filtered(ensemble, model: str) -> dict[str, np.ndarray]:
    """The same quantities, as the filter has them."""
    own = {f"zone {i + 1}": unit.state[OWN[model]] for i, unit in enumerate(ensemble.units)}
    return ensemble.shared.values | own | {"wolves": ensemble.abundance.sum(axis=0)}


def starts_of(learning) -> np.ndarray:
    """By year and zone."""
    lessons = [[each.lesson for each in year.units.values()] for year in learning.years]
    return np.isin(lessons, ["start", "unexplained"])


def main(seeds: str = "5") -> None:
    """Print the table in docs/validation/validation.md: the filter's errors, in exact sds."""
    numpyro.enable_x64()
    program, counts = program_and_counts()
    done = [api.weights(program, counts=counts, seed=seed) for seed in range(int(seeds))]
    print("Weights on steady:", *(f"{each.weights['steady']:.2g}" for each in done))
    print("Restarts:", *(starts_of(each)[1:].sum() for each in done))
    for index, model in enumerate(program.models):
        truths, errors = {}, defaultdict(list)
        for each in done:
            starts, found = starts_of(each), filtered(each._belief.ensembles[index], model)
            if (key := starts.tobytes()) not in truths:
                truths[key] = sampled(program, counts, model, starts)
            for name, truth in truths[key].items():
                errors[name.split()[0]].append((found[name].mean() - truth.mean()) / truth.std())
        for name, own in errors.items():
            exact = (
                f"{t[name].mean():.3g} ({t[name].std():.2g})" for t in truths.values() if name in t
            )
            print(f"| {model} | {name} | {'; '.join(exact)} | {min(own):+.1f} to {max(own):+.1f} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
