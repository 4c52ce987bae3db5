"""Parameter sets that run side by side get what each would get alone, on any number of threads."""

import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pdsim
from pdsim.estimation.maximum import pose
from pdsim.estimation.optimiser import runner, space, starts
from pdsim.estimation.optimiser.linearisation import Linearisation
from pdsim.estimation.optimiser.sharing import ALONE, Helpers
from pdsim.estimation.settings import Request, settle
from pdsim.filters import engine
from pdsim.filters.run import prepare
from pdsim.lanes import WIDTH
from pdsim.models.factors import correlation_matrix

OPTIONS = [
    {"model": "schwartz-smith", "errors": "persistent"},
    *({"model": "polynomial", "method": method} for method in ("ekf", "iekf", "ukf")),
]
EACH_FILTER = pytest.mark.parametrize("options", OPTIONS, ids=["kf", "ekf", "iekf", "ukf"])


def posed(panel, options, count):
    """The likelihood of a panel with gaps, and so many unlike points in it."""
    gaps = np.random.default_rng(0).random(panel.prices.shape) < 0.2
    gaps[5] = True
    panel = panel.without(gaps)
    problem, rules = pose(panel, settle(Request(bad_ticks="keep", **options), panel))
    rng = np.random.default_rng(1)
    return problem, np.array([rules.admit(starts.fresh(problem.space, rng)) for _ in range(count)])


@EACH_FILTER
def test_each_lane_gets_its_own_likelihood_whatever_the_others_hold(oil_panel, options):
    problem, thetas = posed(oil_panel, options, 2 * WIDTH + 1)
    thetas[1] = np.nan
    with np.errstate(all="ignore"):
        arguments = problem.packed, problem.system(thetas), problem.method, engine._NO_COMPARISON
        together = engine.compare(*arguments, loglik=True)
        alone = np.vstack([problem.run(theta).loglik for theta in thetas])
    assert np.isfinite(together.sum(axis=1)).tolist() == [n != 1 for n in range(len(thetas))]
    np.testing.assert_allclose(together, alone, rtol=1e-12)


@pytest.mark.parametrize("options", OPTIONS[:2], ids=["kf", "ekf"])
def test_the_score_and_the_information_match_central_differences(oil_panel, options):
    problem, (theta,) = posed(oil_panel, options, 1)
    u = problem.space.encode(theta)
    theta = problem.space.decode(u, theta)
    base = problem.run(theta)
    linear = Linearisation(problem, u, theta, base, ALONE)
    up, down = (
        [problem.run(problem.space.decode(point, theta)) for point in u + h * np.eye(len(u))]
        for h in (1e-5, -1e-5)
    )
    loglik, v, f = (
        np.array([(a[part] - b[part])[0] / 2e-5 for a, b in zip(up, down, strict=True)])
        for part in range(3)
    )
    score = loglik.sum(axis=1)
    fisher = v / base.variance @ v.T + f / base.variance**2 @ f.T / 2
    sizes = np.sqrt(fisher.diagonal())
    assert np.abs(linear.score - score).max() < 1e-4 * np.abs(score).max()
    assert np.abs((linear.fisher - fisher) / sizes / sizes[:, None]).max() < 1e-3
    assert linear.scores_by_date().sum(axis=1) == pytest.approx(linear.score, rel=1e-4, abs=0.01)


def test_a_fit_whose_passes_are_shared_does_not_depend_on_the_threads(oil, monkeypatch):
    panel = pdsim.simulate(oil, 700, 9, seed=2, noise=0.005, noise_half_life=0.1).panel
    fit = partial(pdsim.fit, panel, errors="persistent", effort="quick")
    alone, shared, reports, cancel = fit(workers=1), fit(workers=3), [], threading.Event()
    monkeypatch.setattr(runner, "_ONE_AT_A_TIME", 0)
    for other in (shared, fit(workers=3, progress=reports.append)):
        pd.testing.assert_frame_equal(other.estimates, alone.estimates, check_exact=True)
    assert len({report.fraction for report in reports}) > 10
    stopped = fit(cancel=cancel, progress=lambda seen: seen.fraction > 0.2 and cancel.set())
    assert not stopped.converged and np.isfinite(stopped.loglik)


def test_helpers_never_wait_for_a_busy_pool_and_pass_on_a_fault():
    done, release = [], threading.Event()
    with ThreadPoolExecutor(1) as pool:
        pool.submit(release.wait)
        Helpers(pool, 1).run(lambda n=n: done.append(n) for n in range(5))
        release.set()
        assert done == [0, 1, 2, 3, 4]
        with pytest.raises(ZeroDivisionError):
            Helpers(pool, 1).run([lambda: 1 / 0] * 2)


@given(st.lists(st.floats(-0.95, 0.95), min_size=6, max_size=6))
def test_any_partial_correlations_give_a_valid_matrix_and_come_back(partial):
    pairs = space._from_partial(np.array(partial), 4)
    assert np.linalg.eigvalsh(correlation_matrix(pairs, 4))[0] > 0
    assert space._to_partial(pairs, 4) == pytest.approx(partial, abs=1e-7)


@given(st.floats(1e-9, 40))
def test_the_compiled_transition_has_every_digit_of_numpys(speed):
    model = pdsim.SchwartzSmith(pdsim.Factors.two_factor(kappa=speed, gamma=0))
    panel = pdsim.Panel([[50.0] * 4], [0.003, 0.1, 0.125, 3], 0.1)
    packed, system, _ = prepare(model, panel, 0.01, None, None, None, 0.0)
    np.testing.assert_allclose(system.loadings[0], model.loadings(packed.maturities), 1e-13, 1e-15)
