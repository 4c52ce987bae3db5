"""The real panels, from the folder that PDSIM_DATA_DIR names."""

import os
from pathlib import Path

import pdsim


def file(name: str) -> Path:
    """One of the real files."""
    if not (folder := os.environ.get("PDSIM_DATA_DIR")):
        raise SystemExit("Skipped: PDSIM_DATA_DIR does not name a folder of real prices.")
    return Path(folder, name)


def path(name: str, kind: str) -> Path:
    """A panel's file of prices or of maturities."""
    return file(f"{name}_{kind}.csv")


def load(name: str) -> pdsim.Panel:
    """A panel at the step that its published figures use."""
    dt = 5 / 265 if "1990" in name else 1 / 252
    return pdsim.read_panel(path(name, "prices"), path(name, "maturities"), dt=dt)
