"""Learning parameters from several units, against a posterior that has no particles."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from ahm.belief.regions.learning import _drifting, learn_by_unit
from ahm.belief.regions.parts import Standard, resampled, weighed
from ahm.tables.counts import Count
from studies import regional_calibration
from studies import regional_posterior as study
from tests.monte_carlo import assert_mean_near, assert_near
from tests.regions import problems


def test_the_exact_likelihood_is_that_of_one_large_normal_distribution():
    units, years, cv, swing, common, pull = 3, 5, 0.1, 0.08, 0.12, 0.2
    seen, (_, capacity, doubt) = study.series(units, cv, 0, years), study.OWN["levelling"]
    error, shared, eye = np.log1p(cv**2), np.log1p(common**2), np.eye(units)
    kept = (1 - pull) ** np.arange(1, years)
    carried = np.tril((1 - pull) ** np.subtract.outer(*[np.arange(years - 1.0)] * 2))
    mean = np.outer(kept, seen[0] + error / 2) - error / 2
    mean += (carried.sum(axis=1) * (pull * capacity - shared / 2))[:, None]
    own = error * (np.outer(kept, kept) + np.eye(years - 1)) + doubt**2 * np.outer(*[1 - kept] * 2)
    covariance = np.kron(own, eye) + np.kron(carried @ carried.T, swing**2 * eye + shared)
    point = {"swing": np.array([swing]), "common": np.array([common]), "pull": np.array([pull])}
    found = study._kalman(seen, cv, "levelling", point)[0][-1, 0]
    expected = multivariate_normal(mean.ravel(), covariance).logpdf(seen[1:].ravel())
    assert found - seen[1:].size / 2 * np.log(2 * np.pi) == pytest.approx(expected)


@pytest.mark.sampled
def test_eight_units_have_the_exact_weights_and_parameters():
    """One regression for all rows makes the swing a whole sd too small, and the pull too large."""
    done = [study.errors(study.series(8, 0.1, seed, 8), 0.1, seed, 1000) for seed in range(10)]
    assert_mean_near([each["odds"][[0, 3, -1]] for each in done], 0, bias=0.1)
    for name in done[0].keys() - {"odds"}:
        assert_mean_near([each[name] for each in done], 0, bias=0.1)


@pytest.mark.sampled
@pytest.mark.parametrize("units, years, change", [(4, 18, "rises"), (1, 36, "turns")])
def test_the_posterior_is_followed_far_from_where_early_counts_put_it(units, years, change):
    """With no reruns, parameters end several sds short, and the odds are off a thousandfold."""
    seen = study.changing_series(units, 0.05, 1, years, change)
    done = [*filter(None, (study.errors(seen, 0.05, seed, 1000) for seed in range(6)))]
    odds = [each.pop("odds")[-1] for each in done]
    # These are the errors at the default particles in validation.md, doubled for a quarter as many.
    assert len(done) > 1
    assert_near(np.mean(odds), 0, 0.8 / len(done) ** 0.5)
    for name in done[0]:
        assert_near(np.mean([each[name][0] for each in done]), 0, 0.5 / len(done) ** 0.5)


@pytest.mark.sampled
def test_units_that_share_nothing_each_have_a_lone_populations_posterior_as_growth_turns():
    """Jitter about one centre, and no reruns, put the pull and the swing many sds off."""
    own = {"own_parameters": ["growth", "capacity", "swing", "pull"]}
    program = study.regional(2, 0.1, 1000).changed({"whole": own})
    seen = np.hstack([study.changing_series(1, 0.1, seed, 30, "turns") for seed in range(2)])
    truths = [study.exact(seen[:, [unit]], 0.1, "levelling", 20).moments for unit in range(2)]
    done = [learn_by_unit(program, study.counts_of(seen), seed=seed) for seed in range(4)]
    for unit, truth in enumerate(truths):
        for name in ("swing", "pull"):
            found = [x._belief.ensembles[1].units[unit].state[f"{name}.mean"].mean() for x in done]
            assert_near(np.mean(found), truth[name][0], 0.5 * truth[name][1] / len(done) ** 0.5)


def shocked(factors, hit=4):
    """Four calm units, whose last counts are multiplied by these."""
    seen = np.log(300) + np.random.default_rng(0).normal(0, 0.05, (12, 4))
    seen[-len(factors) :, :hit] += np.log(factors)[:, None]
    learning = learn_by_unit(study.regional(4, 0.05, 1000), study.counts_of(seen))
    lessons = [{each.lesson for each in year.units.values()} for year in learning.years]
    return seen, learning, lessons[-len(factors) :]


@pytest.mark.sampled
@pytest.mark.parametrize("factors", [[0.5], [0.5, 0.5]])
def test_a_crash_in_all_units_teaches_the_common_year_if_its_prior_allows_it(factors):
    seen, learning, lessons = shocked(factors)
    mean, sd = study.exact(seen, 0.05, "steady").moments["common"]
    assert lessons == [{"learned"}] * len(factors)
    assert_near(learning._belief.ensembles[0].common_sd.mean(), mean, 0.5 * sd)


@pytest.mark.parametrize("factors, lesson", [([0.5, 1], "set aside"), ([0.1, 0.1], "unexplained")])
def test_wild_counts_of_all_units_are_left_out_together(factors, lesson):
    _, learning, lessons = shocked(factors)
    assert lessons == [{lesson}, {"learned"}] and learning._belief.common_sd < 0.05
    assert sum("No model can explain the counts of 10" in w for w in learning.warnings) == 1


def test_a_crash_in_half_of_the_units_is_no_common_year():
    assert shocked([0.4], hit=2)[2] == [{"unexplained", "learned"}]


@pytest.mark.parametrize(
    "total, years, lesson, last",
    [
        (60, 8, "set aside", 200),
        (6000, 8, "set aside", 200),
        (1300, 8, "unexplained", 900),
        (60, 1, "set aside", None),
    ],
)
def test_a_mistyped_total_neither_wipes_out_nor_floods_an_uncounted_unit(
    total, years, lesson, last
):
    counts = study.counts_of(np.full((years, 3), np.log(200)))
    counted = {name: own for name, own in counts[-1].units.items() if name != "u2"}
    counts[-1] = Count(years - 1, {"n": total}, {}, harvest=0, units=counted)
    learning = learn_by_unit(study.regional(3, 0.03, 500), counts)
    assert learning.years[-1].lesson == lesson
    assert ("alone tells of 'u2'" in " ".join(learning.warnings)) == (lesson == "unexplained")
    if last:
        assert learning._belief.means[2] == pytest.approx(last, rel=0.1)
    else:
        assert 2 not in learning._belief.started


def test_a_wild_total_is_set_aside_if_the_units_next_counts_undo_it():
    counts = study.counts_of(np.full((8, 3), np.log(200)))
    counts[6] = Count(6, {"n": 6000}, {}, harvest=0)
    years = learn_by_unit(study.regional(3, 0.05, 200), counts).years
    assert [each.lesson for each in years[6:]] == ["set aside", "learned"]


def test_a_unit_that_is_never_counted_brings_a_warning():
    learning = learn_by_unit(
        study.regional(3, 0.1, 100), study.counts_of(study.series(2, 0.1, 0, 2))
    )
    assert any("('u2') have no count" in each for each in learning.warnings)


def test_a_new_count_leaves_the_earlier_years_as_they_were():
    program, counts = study.regional(3, 0.1, 200), study.counts_of(study.series(3, 0.1, 0, 8))
    assert learn_by_unit(program, counts).years[:-2] == learn_by_unit(program, counts[:-2]).years


@pytest.mark.sampled
def test_a_shared_slope_keeps_its_tight_tie_to_each_units_own_intercept():
    """With little noise, every row must foresee the same total: the one that the counts repeat."""
    units, level = 6, 2000
    parameters = {"a": {"mean": 800, "sd": 150}, "b": {"low": 0.5, "high": 0.9}}
    model = {"kind": "equations", "parameters": {k: {"mean": v} for k, v in parameters.items()}}
    model["equations"] = {"next": {"n": "max(a + b * n + normal(0, 40) - harvest, 0)"}}
    program = problems.program(
        {
            "discount": 0.9,
            "states": {"n": {"max": 6000, "step": 300}},
            "action_range": {"kind": "quota", "max": 10, "step": 10},
            "models": {"m": model},
            "objectives": {"n": {"weight": 1, "curves": {"n": {"worst": 0, "best": 100}}}},
            "surveys": {"n": {"sd": 40}},
            "sampling": {"particles": 1000},
            "whole": {"own_parameters": ["a"]},
            "units": {f"u{index}": {} for index in range(units)},
        }
    )
    counts = study.counts_of(np.full((10, units), np.log(level)))
    (last,) = learn_by_unit(program, counts)._belief.ensembles
    steady = sum(x.state["a.mean"] + x.state["b.mean"] * level for x in last.units)
    # Nine years tell each unit's yearly gain to about the noise over their root.
    doubt = 40 * (units / 9) ** 0.5
    assert_near(steady.mean(), units * level, doubt / 10)
    assert_near(steady.std(), doubt, doubt / 20, bias=0.1 * doubt)


def test_a_count_of_the_total_is_taken_in_where_all_units_may_have_died_out():
    program = regional_calibration.regional(2, False, 0.2, 100)
    first = {name: Count(0, {"wolves": 20}, {}) for name in program.units}
    hunted = {name: Count(1, {}, {}, harvest=28) for name in program.units}
    counts = [Count(0, {}, {}, units=first), Count(1, {"wolves": 1}, {}, units=hunted)]
    learning = learn_by_unit(program, counts)
    assert learning.years[-1].lesson == "learned"
    assert 0 < learning._belief.means.sum() < 3


def test_a_parameter_that_leaves_an_earlier_posterior_brings_a_warning():
    def warnings(means, weight=1.0):
        return list(_drifting([[{(0, "swing"): (m, 0.1)}] for m in means], np.array([weight])))

    assert "put swing far outside" in warnings([0.3, 0.5, 0.2, 0])[0]
    assert not warnings([0.3, 0.2, 0]) and not warnings([0.5, 0], weight=0.01)


def test_weights_that_sampling_may_have_decided_bring_a_warning():
    def warnings(units, particles):
        counts = study.counts_of(study.series(units, 0.3, 0, 2))
        return learn_by_unit(study.regional(units, 0.3, particles), counts).warnings

    assert any("Compare another --seed" in each for each in warnings(8, 100))
    assert not warnings(2, 200)


@pytest.mark.parametrize("quantities", [1, 2, 4])
def test_each_part_is_resampled_from_its_own_rows_by_their_chances(quantities):
    rng = np.random.default_rng(quantities)
    table = rng.normal(size=(4, quantities, 48)).astype(np.float32)
    order, logs = Standard(table).order(), rng.normal(size=(4, 48))
    chances, evidence, _ = weighed(logs, 0)
    copies = np.bincount(resampled(order, chances, rng), minlength=logs.size).reshape(logs.shape)
    assert sorted(order) == list(range(logs.size)) and (copies.sum(axis=1) == 48).all()
    assert np.abs(copies - 48 * chances).max() < 1.001
    assert evidence == pytest.approx(np.log(np.exp(logs).mean(axis=1)), abs=1e-5)
