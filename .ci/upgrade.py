"""Run with "before" on the last release, and with "after" once pip has upgraded it in place.

The old release leaves its files and its compiled kernels behind. The new one must read the files,
and give the same figures from them.
"""

import json
import sys
from pathlib import Path

import numpy as np

import pdsim


def figures() -> dict:
    """What a user's program gets from the saved files."""
    panel, saved = pdsim.read_panel("old"), pdsim.load_fit("old_fit.json")
    filtered = saved.filter(panel)
    market, state = pdsim.Market(filtered), filtered.states.iloc[-1]
    return {
        "innovations": filtered.innovations.to_numpy().tolist(),
        "saved loglik": [saved.loglik, filtered.loglik],
        "refitted loglik": pdsim.fit(panel, "auto", effort="quick").loglik,
        "option": market.option("C4", expiry=0.2, rate=0.03).summary().tolist(),
        "model's option": pdsim.option_price(saved.model, state, market.quotes["C4"], 0.2, 0.3),
        "forecast": pdsim.forecast(filtered).paths([0.5, 1], 3, seed=1).to_numpy().tolist(),
        "swap": market.swap(0.1, 0.4, 10).summary().dropna().tolist(),
        "hedge": market.hedge({"C6": 1}, ["C2", "C4"]).tolist(),
        "risk": market.risk({"C2": 1, "C6": -1}).var,
    }


if sys.argv[1] == "before":
    model = pdsim.SchwartzSmith(pdsim.Factors.two_factor())
    errors = {"noise": 0.01, "noise_half_life": 0.1}
    panel = pdsim.simulate(model, 150, 6, seed=1, start="2024-01-02", **errors).panel
    pdsim.write_panel(panel, "old")
    pdsim.fit(panel, "auto", effort="quick").save("old_fit.json")
    Path("old_figures.json").write_text(json.dumps([pdsim.__version__, figures()]))
else:
    version, before = json.loads(Path("old_figures.json").read_text())
    assert version != pdsim.__version__, "pip upgrades only to a new version: raise it."
    for name, value in figures().items():
        # Own shocks no longer fade, which adds a little to an option: see docs/market.md.
        rtol = 1e-3 if name == "option" else 1e-5
        np.testing.assert_allclose(value, before[name], rtol=rtol, atol=1e-7, err_msg=name)
    print(f"Upgraded from {version} to {pdsim.__version__}: the saved files give the same figures.")
