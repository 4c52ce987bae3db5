"""Damage files at random and read them: python -m benchmarks.fuzz [SECONDS] [FIRST_SEED]

Anything but a panel or an InputError is a fault. So is a slow read, a numerical warning, and a
message that suggests an option that was given, or that its fields lack. Each fault is printed once,
with its seed.
"""

import faulthandler
import inspect
import re
import sys
import time
import traceback
import warnings
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import pdsim
from benchmarks.layouts import pick, random_case
from pdsim.io.choices import CHOICES, COLUMNS

_SLOW, _HANG = 5, 60  # Seconds, for files of a few kilobytes.
_ARGUMENTS = set(inspect.signature(pdsim.read_panel).parameters)
_FIXTURES = Path(__file__).parents[1] / "tests/fixtures/layouts"
_SAMPLES = sorted(path for path in _FIXTURES.rglob("*.*") if path.name != "expected.csv")
_CELLS = (
    *("", "NA", "0", "-1", "1", "2", "13", "1e400", "1e300", "-999", "57.5", "1,5", "461-6", '"'),
    *("43521", "202305", "20230500", "20240102", "2305", "2024-01-02", "2024-02-01", "1/2/2024"),
    *("9999-12-31", "date", "expiry", "ttm", "days", "contract", "symbol", "settle", "open", "log"),
    *(
        "high",
        "low",
        "close",
        "strike",
        "begin",
        "end",
        "month",
        "year",
        "day",
        "Total",
        "1m",
        "May",
    ),
    *("CL1", "CL2", "CL0", "NG999", "CLZ4", "Z25", "cu2305", "Mar-24", "Q1-24", "CLH4-CLJ4"),
    *("Cal-25", "Q+1", "M+1", "Y1", "2025", "Base", "Peak", "Quarter", "Week"),
    *("结算", "١٢", "²", "=1+1"),
)
_OPTIONS: dict[str, Any] = {
    **{name: words for name, (words, _) in CHOICES.items()},
    **dict.fromkeys(COLUMNS, ("1", "2", "3", "4", "date", "contract", "Settle", "expiry", "2,3")),
    "calendar": ("CL", "GC", "VX", "SHFE", "TTF", "day-15", "day-31-before"),
    "tenors": ("1m", "1m,2m", "1m,2m,3m,4m"),
    "roll_days": (1, 5),
    "months": ("HKNUZ", "Z"),
    "columns": ("CL*", "*1", "*"),
    "sheet": ("*", "Data"),
    "dt": ("1/261",),
    "log_prices": (True, False),
}


def damaged_case(seed: int) -> tuple[dict[str, Any], dict[str, Any]]:
    """Files by name, and options."""
    rng = np.random.default_rng(seed)
    if rng.random() < 0.5:
        case = random_case(seed)
        files, options = dict(list(case.files.items())[:5]), dict(case.options)
    else:
        paths = [pick(rng, _SAMPLES) for _ in range(pick(rng, [1, 1, 1, 2]))]
        files, options = {path.name: path.read_bytes() for path in paths}, {}
    for _ in range(rng.integers(4)):
        name = pick(rng, list(files))
        files[name] = _damage(files[name], rng)
    for _ in range(pick(rng, [0, 0, 1, 1, 2, 3])):
        name = pick(rng, list(_OPTIONS))
        options[name] = pick(rng, _OPTIONS[name])
    if rng.random() < 0.15:
        options.pop("calendar", None)
        second = _damage(pick(rng, _SAMPLES).read_bytes(), rng)
        options[pick(rng, ["maturities", "expiries"])] = second
    return files, options


def fault(seed: int) -> str:
    """What went wrong, or the outcome "panel" or "refused"."""
    files, options = damaged_case(seed)
    try:
        with warnings.catch_warnings(action="error"):
            panel = pdsim.read_panel(files, **options)
    except pdsim.InputError as error:
        flags = re.findall(r"--(?:no-)?([a-z-]+)", str(error))
        if unlisted := {flag.replace("-", "_") for flag in flags} & _ARGUMENTS ^ {*error.options}:
            return f"its message and its fields differ on {min(unlisted)}: {str(error)[-60:]}"
        again = (options.keys() - {"doubts"}) & {*error.options}  # "stop" may well become "note".
        return f"suggests {min(again)} again: {str(error)[-60:]}" if again else "refused"
    except Exception as error:
        ours = [f for f in traceback.extract_tb(error.__traceback__) if "pdsim" in f.filename]
        return f"{error!r:.80} at {Path(ours[-1].filename).name}:{ours[-1].lineno}"
    years = panel.maturities.to_numpy()[panel.prices.notna()]
    return "panel" if (years >= 0).all() else "a negative maturity"


def _damage(data: bytes | pd.DataFrame, rng: np.random.Generator) -> bytes | pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        frame = data.astype(object)
        if frame.size:
            odd = pick(rng, [None, np.inf, [1], b"x", pd.NaT, True, 10**400, *_CELLS])
            frame.iat[rng.integers(len(frame)), rng.integers(frame.shape[1])] = odd
        return frame[: pick(rng, [None, None, 0, 1, 2])]
    if not data.isascii() or rng.random() < 0.1:
        start = rng.integers(len(data) + 1)
        end = pick(rng, [start + 1, start + 1, start + 30, len(data)])
        return data[:start] + rng.bytes(pick(rng, [0, 1, 1, 4])) + data[end:]
    separator = max(",;\t|", key=data.decode().count)
    table = pd.Series(data.decode().splitlines() or [""]).str.split(separator, expand=True)
    row, column = pick(rng, [0, 0, 1, rng.integers(len(table))]), rng.integers(table.shape[1])
    row, cell, table = min(row, len(table) - 1), pick(rng, _CELLS), table.fillna("")
    match rng.integers(9):
        case 0:
            table.iloc[1:, column] = cell
        case 1:
            table = table.drop(index=row)
        case 2:
            table = table.drop(columns=column)
        case 3:
            table = table.iloc[:, rng.integers(table.shape[1], size=table.shape[1] + 1)]
        case 4:
            table = table[: rng.integers(1, 5)]
        case 5:
            table = table.T if rng.random() < 0.5 else pd.concat([table, table])
        case _:
            table.iat[row, column] = cell
    return "\n".join(separator.join(cells) for cells in table.to_numpy()).encode()


def main(seconds: int = 600, seed: int = 0) -> None:
    """Run for that long."""
    outcomes: Counter[str] = Counter()
    end, slowest = time.monotonic() + seconds, 0.0
    while (began := time.monotonic()) < end:
        faulthandler.dump_traceback_later(_HANG, exit=True)
        outcome = fault(seed)
        slowest = max(slowest, took := time.monotonic() - began)
        outcome = "slow" if took > _SLOW else outcome
        if outcome not in (*outcomes, "panel", "refused"):
            print(f"Seed {seed}: {outcome}", flush=True)
        outcomes[outcome] += 1
        seed += 1
    read, refused = outcomes.pop("panel", 0), outcomes.pop("refused", 0)
    print(f"{read:,} read, {refused:,} refused, {outcomes.total()} faults; slowest {slowest:.1f} s")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
