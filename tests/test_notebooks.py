"""Every public result shows itself briefly, at a prompt and in a notebook, and can be pickled."""

import inspect
import pickle
import pydoc
import warnings

import pytest

import pdsim
from tests.interface import results

CLASSES = [
    name
    for name in pdsim.__all__
    if inspect.isclass(kind := getattr(pdsim, name)) and not issubclass(kind, Exception)
]
MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def objects():
    with warnings.catch_warnings(action="ignore", category=pdsim.FitWarning):
        return {type(thing).__name__: thing for thing in results()[0]}


@pytest.mark.parametrize("name", CLASSES)
def test_each_class_is_brief_and_comes_back_from_a_pickle(objects, name):
    thing = objects[name]
    assert len(repr(thing)) < 1000
    if name != "CustomModel":  # It holds the user's own functions.
        assert " at 0x" not in repr(thing)
        copy = pickle.loads(pickle.dumps(thing))
        assert (type(copy), repr(copy)) == (type(thing), repr(thing))
    if hasattr(thing, "_repr_html_"):
        assert name in thing._repr_html_()
        assert len(thing._repr_html_()) < 20_000


def test_help_on_the_package_leaves_out_what_pandas_provides(objects):
    assert "rolling(self" not in (text := pydoc.plaintext.docmodule(pdsim))
    assert "residual_variance" in text
    assert "rolling" in dir(objects["Hedge"])


def test_a_books_card_says_what_its_total_and_its_profit_leave_out(on, book):
    valued = on().value(book("physical,Apr20-Dec20,10", "swap,Q4-20,-5,50"))
    assert f"settled: {valued.trades['settled'].sum():,.0f}" in repr(valued)
    assert "1 of 2 lines" in repr(valued)


def test_a_card_shows_a_users_text_as_text():
    panel = pdsim.Panel({MARKUP: [70.0, 71.0]}, [1], 0.1, notes=[MARKUP])
    book = pdsim.read_book(f"type,contract,lots,label\nfuture,Dec-25,1,{MARKUP}")
    for shown in (panel._repr_html_(), book._repr_html_()):
        assert "&lt;img" in shown
        assert "<img" not in shown
