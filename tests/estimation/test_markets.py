"""Fits of real prices, against published and best known figures."""

import json

import numpy as np
import pytest

import pdsim
from pdsim.cli import main


@pytest.mark.parametrize(
    ("name", "options", "least"),
    [
        ("wti_1990_1995", {"model": "polynomial", "method": "ekf"}, 85.5),
        ("wti_1990_1995_contracts", {"noise": "shared"}, 18667.0),
        ("wti_2015_2018", {}, 58303),
        ("wti_2015_2018", {"model": "polynomial"}, 6739),
        ("wti_2015_2018", {"noise": "shared"}, 49783.0),
        ("wti_2015_2018", {"noise": "shared", "factors": 3}, 60376),
        ("natgas_2015_2019", {"noise": "shared", "seasonality": 3}, 52000),
    ],
)
def test_default_search_reaches_the_optimum(market, name, options, least):
    fit = pdsim.fit(market(name), **options)
    assert fit.loglik >= least
    assert fit.converged


@pytest.mark.parametrize(("model", "least"), [("schwartz-smith", 4111.0), ("polynomial", 85.5)])
def test_the_command_beats_the_papers_table_1(data_dir, tmp_path, market, model, least):
    stem, out = data_dir / "wti_1990_1995", tmp_path / "fit.json"
    files = [f"{stem}_prices.csv", "--maturities", f"{stem}_maturities.csv"]
    assert main(["fit", *files, "--dt", "5/265", "--model", model, "--out", str(out)]) == 0
    saved = json.loads(out.read_text())
    assert saved["loglik"] >= least
    assert (np.array(saved["log_mae"]) < [0.0519, 0.0279, 0.0290, 0.0338, 0.0410]).all()
    errors = pdsim.load_fit(out).filter(market("wti_1990_1995")).errors_by_date["rmse"]
    assert errors.iloc[0] < 2 * errors.mean()


def test_gamma_zero_agrees_with_nfcp(market):
    table = pdsim.fit(market("wti_1990_1995"), fix={"gamma": 0}).estimates
    nfcp = {
        "kappa": (1.5, 0.046),
        "sigma_chi": (0.3227, 0.0179),
        "sigma_xi": (0.1626, 0.0078),
        "rho": (0.43, 0.069),
    }
    for name, (estimate, se) in nfcp.items():
        assert abs(table["estimate"][name] - estimate) < se / 2
        assert table["se"][name] == pytest.approx(se, rel=0.25)


def test_the_negative_price_stands_out(market):
    panel = market("wti_2019_2020")
    with pytest.raises(pdsim.InputError, match=r"CL01 on 2020-04-20 is -37\.63"):
        pdsim.fit(panel)
    fit = pdsim.fit(panel, "polynomial")
    assert fit.loglik >= 1800
    errors = fit.filter(panel).errors_by_date["rmse"]
    assert errors.iloc[0] < errors.mean()
    assert "2020-04-20" in fit.surprises.index[:2]
