"""This checkout beside an earlier commit, in one run: times, likelihoods and memory.

python -m benchmarks.against COMMIT [times | fits ...]
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import markets
from benchmarks.automatic import REAL
from benchmarks.optima import PERSISTENT_ROWS, POLYNOMIAL, ROWS
from benchmarks.speed import processor

ROOT = Path(__file__).parents[1]
_PANEL = "wti_2015_2018"
_TURNS, _COLD_TURNS = 7, 3
_FITS = """
import json, sys, pdsim
from benchmarks import markets
name, options, seeds = json.loads(sys.argv[1])
found = []
for seed in seeds:
    fit = pdsim.fit(markets.load(name), seed=seed, **options)
    found.append([fit.seconds, fit.loglik])
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(json.dumps([found, int(peak.split()[1]) / 1024]))
"""


def python(tree: Path, *words: Any, **environment: str) -> str:
    """What Python prints, with the `pdsim` of that tree and the benchmarks of this one."""
    path = {"PYTHONPATH": os.pathsep.join(map(str, (tree, ROOT)))}
    command = [sys.executable, "-P", "-W", "ignore", *map(str, words)]
    return subprocess.check_output(command, env=os.environ | path | environment, text=True)


def fits(tree: Path, name: str, options: dict[str, Any], seeds: list[int]) -> Any:
    """The seconds and the log-likelihood of each seed, and the process's peak memory in MB."""
    return json.loads(python(tree, "-c", _FITS, json.dumps([name, options, seeds])))


def command(tree: Path, is_first: bool = False, report: bool = False) -> float:
    """The seconds of a whole `pdsim fit`."""
    files = markets.path(_PANEL, "prices"), "--maturities", markets.path(_PANEL, "maturities")
    with tempfile.TemporaryDirectory() as folder:
        words = [*files, "--model", "auto", *["--report", Path(folder, "report.html")] * report]
        cache = {"NUMBA_CACHE_DIR": folder} if is_first else {}
        began = time.perf_counter()
        python(tree, "-m", "pdsim", "fit", *words, **cache)
        return time.perf_counter() - began


def times(trees: tuple[Path, Path]) -> None:
    """The two take turns, so that a busy machine slows both alike."""

    def warm(tree: Path) -> float:
        return float(fits(tree, _PANEL, {"model": "auto"}, [0, 0])[0][1][0])

    jobs: list[tuple[str, Callable[[Path], float], int]] = [
        ("The fit, warm", warm, _TURNS),
        ("The whole command", command, _TURNS),
        ("With a report", lambda tree: command(tree, report=True), _TURNS),
        ("The first time", lambda tree: command(tree, is_first=True), _COLD_TURNS),
    ]
    for tree in trees:  # So that its kernels and its bytecode are cached.
        command(tree, report=True)
    print(f"| `{_PANEL}`, auto | Then (s) | Now (s) | Times as fast |\n|---|---|---|---|")
    for title, job, turns in jobs:
        then, now = np.median([[job(tree) for tree in trees] for _ in range(turns)], axis=0)
        print(f"| {title} | {then:.2f} | {now:.2f} | {then / now:.2f} |", flush=True)


def every_fit(trees: tuple[Path, Path]) -> None:
    """Each fit of the other benchmarks, as the median of five seeds."""
    cases = [(name, {"model": "auto"}) for name in REAL]
    cases += [(name, options) for name, options, *_ in ROWS + PERSISTENT_ROWS]
    cases += [("wti_2007_2024", POLYNOMIAL | {"noise": "shared"})]
    print("| Panel | Options | Seconds | Log-likelihood | Gain | Peak MB |\n" + "|---" * 6 + "|")
    for name, options in cases:
        found = []
        for tree in trees:
            fits(tree, name, options | {"effort": "quick"}, [0])  # Compiling takes memory too.
            runs, peak = fits(tree, name, options, [*range(5)])
            found.append([*np.median(runs, axis=0), peak])
        seconds, loglik, peak = np.transpose(found)
        cells = [
            f"`{name}`",
            ", ".join(f"{key} {value}" for key, value in options.items()),
            "{:.2f} → {:.2f}".format(*seconds),
            f"{loglik[1]:.2f}",
            f"{loglik[1] - loglik[0]:+.3f}",
            "{:.0f} → {:.0f}".format(*peak),
        ]
        print("|", " | ".join(cells), "|", flush=True)


def main(commit: str, *chosen: str) -> None:
    """Run the chosen parts, or both."""
    markets.file("")  # Stop now if there are no prices.
    print(processor())
    parts = {"times": times, "fits": every_fit}
    with tempfile.TemporaryDirectory() as earlier:
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", commit, "pdsim"])
        subprocess.run(["tar", "-x", "-C", earlier], input=archive, check=True)
        for name in chosen or parts:
            parts[name]((Path(earlier), ROOT))


if __name__ == "__main__":
    if len(sys.argv) < 2:
        raise SystemExit(__doc__)
    main(*sys.argv[1:])
