"""What `help()` gives of each public name: every parameter is described, and the examples run."""

import dataclasses
import doctest
import inspect
import re
from functools import cached_property

import pytest

import pdsim
from tests.interface import BUILT, members


def public():
    """Each public function, class, method and property, by the name that a user would type."""
    found = {name: getattr(pdsim, name) for name in pdsim.__all__}
    for name, thing in list(found.items()):
        if inspect.ismodule(thing):
            found |= {f"{name}.{own}": getattr(thing, own) for own in thing.__all__}
        elif inspect.isclass(thing):
            for member in members(thing):
                part = inspect.getattr_static(thing, member, None)
                if isinstance(part, property | cached_property):
                    found[f"{name}.{member}"] = part
                elif inspect.isfunction(getattr(part, "__func__", part)):
                    found[f"{name}.{member}"] = getattr(thing, member)
    return found


PUBLIC = public()
CALLS = {k: v for k, v in PUBLIC.items() if inspect.isfunction(v) or inspect.ismethod(v)}


def described(thing, heading):
    """The names that have an entry under that heading of a NumPy-style docstring."""
    found = re.search(
        rf"^{heading}\n-+\n(.*?)(?=^\w[\w ]*\n---|\Z)", inspect.getdoc(thing), re.M | re.S
    )
    entries = re.findall(r"^([*\w][*\w, ]*?)(?: :.*)?\n +\S", found[1] if found else "", re.M)
    return {name.strip("* ") for entry in entries for name in entry.split(",")}


@pytest.mark.parametrize("name", PUBLIC)
def test_each_name_opens_with_a_sentence(name):
    assert re.match(r"[A-Z`].{15,}\.(\n|$)", inspect.getdoc(PUBLIC[name]) or "")


@pytest.mark.parametrize("name", [*CALLS, *BUILT])
def test_each_parameter_and_result_is_described(name):
    signature = inspect.signature(PUBLIC[name])
    assert described(PUBLIC[name], "Parameters") == set(signature.parameters) - {"self"}
    if name in CALLS and signature.return_annotation not in (None, "None"):
        assert "\nReturns\n-------\n" in inspect.getdoc(PUBLIC[name])


@pytest.mark.parametrize(
    "name", [k for k, v in PUBLIC.items() if dataclasses.is_dataclass(v) and k not in BUILT]
)
def test_each_field_of_a_result_is_described(name):
    fields = {field.name for field in dataclasses.fields(PUBLIC[name])} & {*members(PUBLIC[name])}
    assert fields - described(PUBLIC[name], "Attributes") == set()


def run(thing, name, names):
    """Run the examples of a docstring, and give the names that they leave."""
    test = doctest.DocTestParser().get_doctest(inspect.getdoc(thing), names, name, None, None)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    failed, tried = runner.run(test, clear_globs=False)
    assert tried and not failed
    return test.globs


@pytest.fixture(scope="module")
def tour():
    return run(pdsim, "pdsim", {})


@pytest.mark.parametrize(
    "name",
    [
        name
        for name, thing in PUBLIC.items()
        if ">>>" in (inspect.getdoc(thing) or "")
        or name in BUILT
        or (name in CALLS and name.startswith(("Market.", "plot.")))
        or (name in CALLS and "." not in name)
    ],
)
def test_docstring_examples_run(name, tour, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run(PUBLIC[name], name, tour)
