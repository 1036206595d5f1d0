"""Going over the counts again with a focus, on a normal mean whose posterior is known."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from ahm import api
from ahm.belief.cautions import unsettled_models
from ahm.belief.focus import Focus, Hold, Watch
from ahm.belief.summary import normalise
from tests.monte_carlo import assert_mean_near

PRIOR = Focus(np.zeros(1), np.eye(1))
SEEN = np.array([2.0] * 8 + [-1.0] * 24)
"""With an sd of 0.5. The first eight put the mean twelve sds from where it ends."""


def rerun(focus, rng):
    hold, evidence = Hold(focus, PRIOR), 0.0
    scores = hold.start.drawn(4000, rng)
    for year, seen in enumerate(SEEN):
        logs = -2 * (seen - scores[:, 0]) ** 2 - np.log(np.pi / 2) / 2 - np.log(len(scores))
        steering = hold.released if year == len(SEEN) - 1 else hold.kept
        # A year pulls by more than the sd that one tilt gives back.
        for _ in range(1 if steering == hold.released else 3):
            logs = logs + steering(scores, normalise(logs)[0])
        chances, total = normalise(logs)
        scores, evidence = rng.choice(scores, len(scores), p=chances), evidence + total
    return evidence, scores.mean(), scores.std()


@pytest.mark.sampled
@pytest.mark.parametrize("off, wider", [(0, 1), (1, 1.5)])
def test_a_rerun_has_the_exact_posterior_and_likelihood_though_its_focus_is_off(off, wider):
    sd = (1 + 4 * len(SEEN)) ** -0.5
    mean, rng = 4 * SEEN.sum() * sd**2, np.random.default_rng(0)
    evidence = multivariate_normal(0 * SEEN, 1 + np.eye(len(SEEN)) / 4).logpdf(SEEN)
    focus = Focus(np.array([mean + off * sd]), np.array([[wider * sd]]))
    found = np.array([rerun(focus, rng) for _ in range(20)])
    assert_mean_near(found, [evidence, mean, sd], bias=np.array([0.1, 0.1 * sd, 0.1 * sd]))


def watched(rerun, rows=1000):
    """A posterior three sds from the prior, in the second year."""
    prior, seeds = PRIOR.drawn(rows, np.random.default_rng(0)), []
    (watch := Watch()).add(0, prior, lambda earlier, now: earlier[0].shift_to(now) > 4)
    kept = watch.followed(
        prior + 3, 1, lambda x, _: x, lambda _, s: seeds.append(s) or rerun(prior)
    )
    return round(kept.mean(), 1), len(set(seeds)), watch.is_unsettled


def test_a_rerun_is_kept_only_if_it_ends_near_its_focus():
    assert watched(lambda prior: prior + 3.5) == (3.5, 1, False)
    assert watched(lambda prior: prior + 6) == (6, 2, False)
    assert watched(lambda prior: 0 * prior + 3.5) == (3, 5, True)
    assert watched(lambda prior: prior + 3.5, rows=20) == (3, 0, False)


def test_an_unsettled_model_brings_a_warning_if_it_has_any_weight():
    program = api.load("montana")
    (warning,) = unsettled_models(program, [True, False], np.array([0.5, 0.5]))
    assert f"'{next(iter(program.models))}'" in warning
    assert not list(unsettled_models(program, [True, False], np.array([0.01, 0.99])))
