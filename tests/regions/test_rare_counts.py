"""Counts that few rows explain, against closed forms."""

import numpy as np
import pytest
from scipy.stats import norm

from ahm.belief.observation import Observation
from ahm.belief.regions.rare_counts import by_quadrature
from ahm.belief.regions.scale import Scale
from ahm.belief.summary import strata
from ahm.belief.survey import Binomial, Lognormal

LOGS = Scale(1e-6)
"""So low a knee that a level is half the log, plus a constant."""
SIZE, CV = 4000, 0.02
ERROR = np.log1p(CV**2)


def after(logs, count, own=None):
    """One part, whose rows are exact quantiles, so that nothing here is sampled."""
    block = np.array([[LOGS.level(np.exp(logs)), logs if own is None else own]], dtype=np.float32)
    new, evidence, _ = by_quadrature(block, np.array([0]), count, LOGS)
    return np.log(LOGS.animals(new[0, 0])), new[0, 1], evidence[0]


def counted(log):
    return Observation(np.exp(log - ERROR / 2), Lognormal(axis="n", cv=CV))


@pytest.mark.parametrize("sds", [-5, 0, 3, 5])
def test_a_count_beyond_all_rows_has_the_normal_posterior_and_likelihood(sds):
    logs, count = norm(5, 0.1).ppf(strata(SIZE)), counted(5 + 0.1 * sds)
    new, own, evidence = after(logs, count, own=3 * logs)
    gain = 0.01 / (0.01 + ERROR)
    assert new.mean() == pytest.approx(5 + gain * 0.1 * sds, abs=0.001)
    assert new.std() == pytest.approx((gain * ERROR) ** 0.5, rel=0.02)
    assert own == pytest.approx(3 * new, abs=0.01)
    exact = norm(0, (0.01 + ERROR) ** 0.5).logpdf(0.1 * sds) - np.log(count.count)
    assert evidence == pytest.approx(exact, abs=0.15)


def test_a_catastrophe_keeps_its_own_chance_which_no_normal_tail_would_give_it():
    bad, usual = norm(4, 0.1).ppf(strata(80)), norm(5, 0.1).ppf(strata(SIZE - 80))
    new, _, evidence = after(np.append(bad, usual), count := counted(4))
    exact = np.log(80 / SIZE * norm(0, (0.01 + ERROR) ** 0.5).pdf(0) / count.count)
    assert evidence == pytest.approx(exact, abs=0.1) and new.mean() == pytest.approx(4, abs=0.005)


def test_a_perfect_tally_leaves_only_its_own_number():
    count = Observation(200, Binomial(axis="n"))
    new, _, evidence = after(norm(5, 0.1).ppf(strata(SIZE)), count)
    exact = np.diff(norm(5, 0.1).cdf(np.log([199.5, 200.5])))[0]
    assert np.abs(np.exp(new) - 200).max() < 0.51
    assert evidence == pytest.approx(np.log(exact), abs=0.1)


def test_a_trace_of_animals_is_taken_in_logs_and_a_hunt_that_may_leave_none_is_not():
    scores = norm.ppf(strata(SIZE))
    assert Scale.suiting(np.exp(scores - 3), step=10).knee < 0.01
    assert Scale.suiting(np.maximum(20 * scores, 0), step=10).knee == 10
