from pathlib import Path

import pytest
from streamlit.testing.v1 import AppTest

from pdsim.estimation import warm_up
from pdsim.reporting.charts import marks
from pdsim.ui.shared.page import PAGES


@pytest.fixture
def app(monkeypatch):
    monkeypatch.setattr(warm_up, "start", lambda: None)  # These tests compile what they need.
    monkeypatch.delattr(marks.Layers, "to_dict")  # Altair's own checks each chart's schema.

    def start(name, **query):
        test = AppTest.from_file(Path(__file__).parents[2] / "streamlit_app.py", default_timeout=90)
        test.query_params.update(query)
        return test.switch_page(PAGES[name][0]).run()

    return start


@pytest.fixture
def show():
    """Open a tab, and check that it drew without an error."""

    def open_tab(test, key, label):
        test.session_state[f"{key}_tab"] = label
        test.run()
        assert not test.exception
        assert [error.value for error in test.error] == []
        return test

    return open_tab


class User:
    """Someone on the Fit page, or on Price and Hedge."""

    def __init__(self, test):
        self.test = test

    @property
    def space(self):
        return self.test.session_state["workspace"]

    @property
    def text(self):
        """All the words on the page, without Markdown's escapes."""
        kinds = ("markdown", "caption", "text", "info", "success", "warning", "error")
        words = [element.value for kind in kinds for element in getattr(self.test, kind)]
        words += [box.label for box in (*self.test.status, *self.test.expander)]
        return "\n".join(words).replace("\\", "").replace("\u2060", "")

    def run(self, **state):
        """Wait for any job, and draw the page with those tabs and folds open."""
        if (job := self.space.job) is not None:
            assert job.done.wait(90)
        for key, value in state.items():
            self.test.session_state[key] = value
        assert not self.test.run().exception
        return self

    def button(self, label):
        buttons = {button.label: button for button in reversed(self.test.button)}
        assert label in buttons, self.text
        return buttons[label]

    def press(self, label):
        self.button(label).click().run()
        return self.run()

    def upload(self, *paths):
        self.space.view["data_open"] = True
        box = self.run().test.file_uploader[0]
        for path in paths:
            box.upload(path.name, path.read_bytes())
        assert not box.run().exception
        return self

    def fit(self, **settings):
        self.space.form.update(effort="quick", **settings)
        self.space.view["fit_open"] = True
        return self.run().press("Fit")


@pytest.fixture
def user(app):
    return User(app("Fit Uploaded Data"))
