"""Errors carry fields, and a wrong argument or a damaged fit gets one of them."""

import ast
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from tblib import pickling_support

import pdsim
from pdsim.forward.quoted_curve import PAST
from pdsim.io.maturities.second_table import SWAPPED

ROOT = Path(__file__).parents[1]
RANKS = b"date,X1,X2\n2024-01-02,70.38,70.62\n2024-01-03,72.70,72.89\n"


def refusal(call, *arguments, **options):
    with pytest.raises(pdsim.InputError) as raised:
        call(*arguments, **options)
    return raised.value


@pytest.mark.parametrize(
    ("text", "fields"),
    [
        (
            "date,1m\n01/02/2024,70.1\n01/03/2024,70.2\n",
            ("ambiguous", "line 2", "date_order", ("dmy", "mdy")),
        ),
        (
            "date,1m\n2024-01-02,70.1\n2024-01-03,0\n2024-01-04,70.3\n",
            ("ambiguous", "1m on 2024-01-03", "zeros", ("prices", "gaps")),
        ),
        (
            "date,1m\n2024-01-02,70.1\n2024-01-03,x7\n2024-01-04,70.3\n",
            ("bad-cell", "line 3, 1m", None, ()),
        ),
        (
            "date,WN24,WU24\n2024-01-02,600,610\n2024-01-03,601,612\n",
            ("no-maturities", "", "calendar", ("ZW", "LSU")),
        ),
        (
            "date,GC1,SI1\n2024-01-02,2000,23\n2024-01-03,2001,24\n",
            ("several-markets", "", "columns", ("GC", "SI")),
        ),
    ],
)
def test_the_readers_errors_say_what_answers_them(text, fields):
    error = refusal(pdsim.read_panel, text.encode())
    for same in (error, pickle.loads(pickle.dumps(error))):
        assert (same.kind, same.place, same.option, same.answers) == fields
        assert str(same) == str(error)
    for answer in error.answers:
        again = {error.option: answer}
        assert pdsim.read_panel(text.encode(), **again).prices.count().sum() >= 2


def test_an_error_keeps_its_fields_through_the_file_that_it_is_in():
    doubtful = b"date,1m\n01/02/2024,70.1\n01/03/2024,70.2\n"
    error = refusal(pdsim.read_panel, {"a.csv": doubtful, "b.csv": doubtful})
    assert (error.place, error.option) == ("a.csv, line 2", "date_order")
    error = refusal(pdsim.read_panel, RANKS, doubtful)
    assert (error.place, error.option) == ("the maturities, line 2", "date_order")


def test_rewording_leaves_the_error_as_it_was_beside_dask():
    pickling_support.install()  # As importing dask.distributed does.
    error = refusal(pdsim.read_panel, RANKS)
    before = str(error), error.options
    assert error.reworded("Other words.", []).options == ()
    assert (str(error), error.options) == before


def test_a_program_may_still_raise_its_own():
    error = pdsim.InputError("Mine.", 2)
    assert (error.args, error.kind, error.option, error.answers) == (
        ("Mine.", 2),
        "input",
        None,
        (),
    )


def test_the_manual_lists_every_kind():
    kinds = {
        keyword.value.value
        for path in (ROOT / "pdsim").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "InputError"
        for keyword in node.keywords
        if keyword.arg == "kind" and isinstance(keyword.value, ast.Constant)
    }
    section = (ROOT / "docs/library.md").read_text("utf-8").partition("## Errors")[2]
    assert "argument" in kinds
    assert sorted(kind for kind in {*kinds, PAST, SWAPPED} if f"`{kind}`" not in section) == []


def test_natural_arguments_are_taken(oil_fit, oil_panel):
    estimates = oil_fit.estimates["estimate"]
    again = pdsim.fit(oil_panel, start=estimates, fix=estimates[["gamma"]], effort="quick")
    assert again.loglik == pytest.approx(oil_fit.loglik, abs=0.01)
    assert pdsim.compare(oil_fit).equals(pdsim.compare([oil_fit]))
    assert pdsim.load_fit(oil_fit.to_json()).to_json() == oil_fit.to_json()
    assert list(oil_panel.select(contracts="C2").prices) == ["C2"]


@pytest.mark.parametrize(
    ("call", "remedy"),
    [
        (lambda fit, panel: pdsim.simulate(fit, 10, 2), "fit.model"),
        (lambda fit, panel: pdsim.SchwartzSmith(fit), "fit.model.factors"),
        (lambda fit, panel: pdsim.compare([fit, panel]), "pdsim.fit"),
        (lambda fit, panel: pdsim.load_fit(fit), "path"),
        (lambda fit, panel: pdsim.write_panel(panel, None), "path"),
        (lambda fit, panel: pdsim.fit(panel, start=panel.prices), "start="),
        (lambda fit, panel: pdsim.fit(panel, progress=True), "function"),
        (lambda fit, panel: pdsim.read_panel(RANKS, sheet=0), "name for sheet"),
    ],
)
def test_wrong_arguments_are_named(oil_fit, oil_panel, call, remedy):
    error = refusal(call, oil_fit, oil_panel)
    assert error.kind == "argument"
    assert remedy in str(error)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("factors", 3000),
        ("factors", 3),
        ("factors", None),
        ("degree", 2),
        *((name, value) for name in ("degree", "seasonality") for value in (-1, np.nan, 10**9)),
        *(("max_correlation", value) for value in (-1, np.nan, 1e9)),
        *(("seed", value) for value in (-1, np.nan, 1e9, True)),
        ("fix", {"kappa": -1}),
        ("start", {"kappa": np.nan}),
        ("bounds", {"kappa": [3, 1]}),
        ("bounds", {"nothing": [1, 3]}),
        ("noise", {"kind": "shared", "names": ["noise"], "edges": [np.nan]}),
    ],
)
def test_saved_settings_are_held_to_the_limits_of_fit(oil_fit, name, value):
    document = json.loads(oil_fit.to_json())
    document["settings"][name] = value
    assert refusal(pdsim.load_fit, json.dumps(document)).kind == "saved-fit"


def test_settings_at_the_limits_still_open(oil_panel):
    options = {"bounds": {"noise": (0, None), "rho": (-1, 1)}, "seed": 2**40, "noise": [0.2]}
    fit = pdsim.fit(oil_panel, fix={"gamma": 0}, effort="quick", **options)
    refit = pdsim.fit(oil_panel, start=fit, effort="quick", **options)
    for saved in (fit, refit):
        assert pdsim.load_fit(saved.to_json()).settings == saved.settings
