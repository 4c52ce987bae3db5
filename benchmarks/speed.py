"""The speed table.

python -m benchmarks.speed
"""

import os
import platform
import re
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

import pdsim
from benchmarks import markets
from pdsim.models.curves import real_law

Row = tuple[str, float, str]  # What, the figure, and its unit.

_COLD = """
import pdsim
factors = pdsim.Factors.two_factor()
panel = pdsim.simulate(pdsim.SchwartzSmith(factors), 30, 4, seed=1).panel
for _ in ("cold", "warm"):
    print(sum(pdsim.fit(panel, noise="shared", effort="quick", **o).seconds for o in {}))
"""
_CURVED = {"model": "polynomial"}
_PAPER_KERNELS = [{}, _CURVED, _CURVED | {"method": "ukf"}]
# The longest way that "auto" can go: both degrees, both sizes, and then independent errors.
_AUTO_KERNELS = [
    {**_CURVED, "degree": degree, "factors": factors, "errors": errors}
    for degree, factors, errors in (
        (1, 2, "persistent"),
        (2, 2, "persistent"),
        (2, 1, "persistent"),
        (2, 3, "persistent"),
        (2, 3, "independent"),
    )
]
_LARGE = """
import pdsim
from benchmarks import markets
fit = pdsim.fit(markets.load("wti_2007_2024"), **{})
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(fit.seconds, int(peak.split()[1]) / 1024)
"""


def processor() -> str:
    """Its name. A virtual machine may hide that, but not the family and the model."""
    text = info.read_text() if (info := Path("/proc/cpuinfo")).exists() else ""
    found = dict(re.findall(r"^(model name|cpu family|model)\s*: (.*)", text, re.M))
    if len(found) < 3:
        return platform.processor() or platform.machine()
    return "{model name}, family {cpu family}, model {model}".format_map(found)


def in_new_process(code: str, options: Any, **environment: str) -> list[float]:
    """The figures that a script prints."""
    command = [sys.executable, "-W", "ignore", "-c", code.format(options)]
    return list(map(float, subprocess.check_output(command, env=os.environ | environment).split()))


def seconds(*calls: Callable[[], Any], rounds: int = 40, each: int = 10) -> list[float]:
    """The median time of each call. They take turns, so that a busy machine slows all alike."""
    times = np.empty((rounds, len(calls)))
    for turn, n in np.ndindex(*times.shape):
        began = time.perf_counter()
        for _ in range(each):
            calls[n]()
        times[turn, n] = (time.perf_counter() - began) / each
    return np.median(times, axis=0).tolist()


def oil(kappa: float = 1.2) -> pdsim.SchwartzSmith:
    """Parameters near the optimum for WTI."""
    return pdsim.SchwartzSmith(pdsim.Factors.two_factor(kappa, 0.05, 0.2, 0.2, 0.25, 0.4, 0.1, 0))


def one_pass(panel: pdsim.Panel, half_life: float) -> float:
    """A likelihood, from a new model."""
    return pdsim.loglik(oil(), panel, 0.01, noise_half_life=half_life)


def against_statsmodels() -> tuple[float, float]:
    """Seconds for one likelihood: ours from new parameters, theirs from ready matrices."""
    panel, model, x0 = markets.load("wti_2015_2018"), oil(), np.array([0.0, 4.0])
    loadings, m = model.loadings(panel.maturities), panel.prices.shape[1]
    decay, shift, shock = (part[..., 0] for part in real_law(model, panel.steps[:1]))
    theirs = KalmanFilter(m, 2)
    theirs.filter_univariate = True
    theirs.bind(np.log(panel.prices.to_numpy()))
    theirs["obs_intercept"], theirs["design"] = (
        loadings[..., 0].T,
        loadings[..., 1:].transpose(1, 2, 0),
    )
    theirs["transition"], theirs["state_intercept"] = np.diag(decay), shift
    theirs["obs_cov"], theirs["selection"], theirs["state_cov"] = 1e-4 * np.eye(m), np.eye(2), shock
    theirs.initialize_known(decay * x0 + shift, np.diag(decay**2) + shock)
    assert abs(theirs.loglike() - pdsim.loglik(model, panel, 0.01, "kf", x0, np.eye(2))) < 1e-4
    kappas = count(1.2, 1e-6)
    ours, other = seconds(lambda: pdsim.loglik(oil(next(kappas)), panel, 0.01), theirs.loglike)
    return ours, other


def rows() -> Iterator[Row]:
    """All the other measurements."""
    for name, model, options in (
        ("wti_2015_2018", "auto", {}),
        ("wti_1990_1995", "schwartz-smith", {}),
        ("wti_1990_1995", "polynomial", {}),
        ("wti_2015_2018", "schwartz-smith", {}),
        ("wti_2015_2018", "polynomial", {}),
        ("wti_2015_2018", "schwartz-smith", {"noise": "shared", "factors": 3}),
        ("natgas_2015_2019", "schwartz-smith", {"noise": "shared", "seasonality": 3}),
    ):
        panel, arguments = markets.load(name), dict[str, Any](options)
        pdsim.fit(panel, model, effort="quick", **arguments)
        taken = np.median(
            [pdsim.fit(panel, model, seed=seed, **arguments).seconds for seed in range(3)]
        )
        extra = "".join(f", {key} {value}" for key, value in options.items())
        yield f"Fit `{name}`, {model}{extra}", float(taken), "s"
    for words, large in (
        ("auto", {"model": "auto"}),
        ("polynomial, noise shared", _CURVED | {"noise": "shared"}),
    ):
        in_new_process(_LARGE, large | {"effort": "quick"})  # So that the next run is warm.
        taken, peak = in_new_process(_LARGE, large)
        yield f"Fit `wti_2007_2024`, {words}", taken, "s"
        yield "The same: peak memory of the process", peak, "MB"
    real, sizes = markets.load("wti_2015_2018"), ((1000, 10), (10_000, 10), (1000, 100))
    plain, persistent = seconds(*(partial(one_pass, real, years) for years in (0, 0.2)))
    yield "`loglik` with persistent errors against independent ones", persistent / plain, "×"
    panels = [pdsim.simulate(oil(), *size, seed=1).panel for size in sizes]
    for words, years in (("A filter pass", 0), ("A pass with persistent errors", 0.2)):
        small, long, wide = seconds(*(partial(one_pass, p, years) for p in panels))
        yield f"{words}, with ten times the dates", long / small, "×"
        yield f"{words}, with ten times the contracts", wide / small, "×"
    default = pdsim.SchwartzSmith(pdsim.Factors.two_factor())
    test, read = seconds(
        lambda: pdsim.coverage_test(default, 1000, 1),
        lambda: markets.load("wti_2007_2024"),
        rounds=3,
        each=1,
    )
    yield "Coverage test, 1,000 trajectories", test, "s"
    yield "Read both files of `wti_2007_2024`", read, "s"
    for words, kernels in (
        ("the most that auto needs", _AUTO_KERNELS),
        ("the paper's three filters", _PAPER_KERNELS),
    ):
        with tempfile.TemporaryDirectory() as empty:
            cold, warm = in_new_process(_COLD, kernels, NUMBA_CACHE_DIR=empty)
        yield f"Compile {words} from an empty cache", cold - warm, "s"


def main() -> None:
    """Print a Markdown table."""
    warnings.simplefilter("ignore", pdsim.FitWarning)
    ours, theirs = against_statsmodels()
    print(f"{processor()}\n\n| Measurement | Result |\n|---|---|")
    print(
        f"| `loglik` on `wti_2015_2018` against statsmodels | {theirs / ours:.1f} × "
        f"({1e3 * ours:.2f} ms, {1e3 * theirs:.1f} ms) |"
    )
    for what, figure, unit in rows():
        print(f"| {what} | {figure:.3g} {unit} |", flush=True)


if __name__ == "__main__":
    main()
