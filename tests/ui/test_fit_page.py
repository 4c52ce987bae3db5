import datetime

import pytest

import pdsim
from pdsim.ui.fits import examples


@pytest.fixture
def small(user, oil, tmp_path):
    """With a panel that is quick to fit, and whose errors persist."""
    sim = pdsim.simulate(oil, 250, 5, 1, noise=0.01, noise_half_life=0.2, start="2023-01-02")
    pdsim.write_panel(sim.panel, tmp_path)
    return user.upload(tmp_path / "maturities.csv", tmp_path / "prices.csv")


def test_the_example_is_fitted_with_one_click_and_every_tab_draws(user):
    assert "simulated, not real" in user.text
    user.press("Fit")
    assert "6 of 6 passed" in user.text
    assert "persistent errors" in user.test.selectbox(key="shown").options[0]
    assert "Two factors, because" in user.run(result_tab="Parameters").text
    assert float(user.test.table[1].value["Estimate"]["kappa"]) == pytest.approx(1.5, abs=0.1)
    for tab, count in {"Overview": 2, "Factors": 2, "Errors": 4, "Diagnostics": 1}.items():
        assert len(user.run(result_tab=tab).test.get("vega_lite_chart")) == count
        assert not user.test.error


def test_the_other_examples_have_what_they_promise():
    gas, hub = map(examples.example, examples.NAMES[1:3])
    checks = pdsim.fit(gas, errors="persistent", noise="shared", effort="quick").checks
    assert checks.at["seasonality", "verdict"] == "fail"
    assert 0.01 < (hub.prices < 0).mean(axis=None) < 0.2


def test_a_failed_check_is_mended_by_its_button_and_the_fits_compare(small):
    small.fit(model="schwartz-smith", noise="shared")
    small.press("Refit with persistent errors")
    assert small.space.shown.fit.checks.at["persistence", "verdict"] == "pass"
    assert small.space.form["errors"] == "persistent"
    assert small.space.form["noise"] == "shared"
    assert "Prefer Fit 2" in small.run(result_tab="Comparison").text
    assert list(small.test.table[0].value["BIC above best"] == "0") == [False, True]


def test_fits_of_other_rows_are_not_compared(small):
    small.fit()
    small.space.selection["from"] = datetime.date(2023, 3, 1)
    small.fit()
    assert "only on the very quotes" in small.run(result_tab="Comparison").text
    small.test.selectbox(key="shown").set_value("Fit 1").run()
    assert "not of the data as they now stand" in small.text


def test_a_fit_carries_to_simulate(small):
    fit = small.fit(model="polynomial", degree=1, fix="gamma=0").space.shown.fit
    small.run(result_tab="Reuse").test.session_state["result_tab"] = "Reuse"
    test = small.button("Use these parameters").click().run()
    assert test.title[0].value == "Simulate"
    assert test.number_input(key="alpha_2").value == pytest.approx(fit.model.alpha[1], rel=1e-5)
    assert not test.error


def test_a_kept_bad_tick_is_named_and_can_be_dropped(user, fixtures):
    folder = fixtures / "saved_v2"
    user.upload(folder / "prices.csv", folder / "maturities.csv").fit(bad_ticks="keep")
    assert "able to bend the whole fit: C3" in user.text
    assert user.press("Refit without them").space.shown.fit.n_set_aside == 1


def test_the_code_shown_reproduces_the_fit(user, fixtures, tmp_path, monkeypatch):
    path = tmp_path / "nearby.csv"
    path.write_bytes((fixtures / "layouts/nearby_european.csv").read_bytes())
    monkeypatch.chdir(tmp_path)
    assert "since the names show WTI" in user.upload(path).text
    user.space.answers["source"] = "WTI crude oil (CL)"
    user.space.selection["contracts"] = ["CL1", "CL2", "CL4"]
    names = {}
    exec(user.fit(bounds="kappa=1:").run(result_tab="Reuse").test.code[0].value, names)
    assert names["panel"].prices.shape == (39, 3)
    assert names["fit"].loglik == user.space.shown.fit.loglik


def test_a_bad_upload_loses_no_fit_and_no_file(small, tmp_path):
    (tmp_path / "bad.csv").write_text("date,1m\n2024-01-02,5\n2024-01-03,soon\n2024-01-04,6\n")
    small.fit().upload(tmp_path / "bad.csv")
    assert "'soon' on line 3" in small.test.error[0].value
    assert small.button("Fit").disabled
    small.test.multiselect(key="files").set_value(["prices.csv", "maturities.csv"]).run()
    small.test.selectbox(key="shown").set_value("Fit 1").run()
    assert "prices.csv, 250 dates" in small.text
    assert "Checks against the data" in small.text


def test_a_saved_fit_is_applied_and_starts_a_refit(user, fixtures):
    folder = fixtures / "saved_v1"
    user.upload(*folder.iterdir()).press("Apply it without refitting")
    loglik = pdsim.load_fit(folder / "fit.json").loglik
    assert f"{loglik:,.2f}" in user.run(result_tab="Parameters").text
    assert user.fit(from_saved=True).space.shown.fit.settings.start["gamma"] == 0.3


def test_a_saved_fits_settings_do_not_bind_the_next_market(user, fixtures):
    folder = fixtures / "saved_v1"
    assert "Add the file of prices" in user.upload(folder / "fit.json").text
    user.upload(folder / "prices.csv", folder / "maturities.csv")
    assert "manual settings" in user.press("Apply it without refitting").text
    assert "**Fit**: Automatic\n" in user.upload(fixtures / "layouts/long.csv").text


def test_what_is_certain_to_fail_shows_before_the_button_is_pressed(small):
    for settings, words in (
        ({"fix": "kappa"}, "takes NAME=VALUE"),
        ({"fix": "kapa=1"}, "does not have"),
        ({"fix": "", "factors": 4}, ""),
    ):
        small.space.form.update(settings)
        assert words in small.run().text
        assert small.button("Fit").disabled == bool(words)


def test_a_failure_shows_as_a_message_and_keeps_the_data(small, monkeypatch):
    monkeypatch.setattr(pdsim, "fit", lambda *args, **options: 1 / 0)
    assert "ZeroDivisionError" in small.fit().test.error[0].value
    assert "250 dates" in small.text


def test_sessions_share_nothing(small, app):
    other = app("Fit Uploaded Data").session_state["workspace"]
    assert (other.files.kept, other.results) == ({}, {})
    assert small.space.files.kept


def test_the_template_reads_with_no_options():
    assert pdsim.fit(pdsim.read_panel(examples.template().encode()), effort="quick").rmse.max() < 1


def test_an_ambiguous_root_is_a_question_with_its_answer_beside_it(user, fixtures):
    user.upload(fixtures / "layouts/more/WZ2023.csv")
    assert not user.test.error
    assert "--" not in user.text
    assert "One contract: a curve needs several" in user.press("It is Chicago wheat (ZW)").text
    assert user.test.selectbox(key="read_source").value == "Chicago wheat (ZW)"


def test_columns_are_chosen_above_the_raw_rows_and_not_for_the_next_file(user, fixtures, tmp_path):
    rows = (fixtures / "layouts" / "long.csv").read_text().splitlines()
    (tmp_path / "odd.csv").write_text("\n".join(["a,b,c,d,e", *rows[1:]]))
    assert "“Price column”" in user.upload(tmp_path / "odd.csv").test.info[0].value
    assert user.test.dataframe[-1].value.loc[2].tolist() == rows[1].split(",")
    user.test.selectbox(key="read_price_column").set_value("d").run()
    assert "odd.csv, 39 dates × 5 contracts" in user.text
    assert "long.csv, 39 dates" in user.upload(fixtures / "layouts" / "long.csv").text


def test_files_join_in_any_order_only_where_they_belong_together(user, fixtures):
    layouts = fixtures / "layouts"
    first, *others = sorted((layouts / "more/file_per_contract").iterdir())
    assert "× 3 contracts" in user.upload(first).upload(*others).text
    assert "× 3 contracts" in user.upload(first).text
    assert user.upload(layouts / "more/WZ2023.csv").space.files.used == ["WZ2023.csv"]
    user.test.pills(key="example").set_value("Oil").run()
    assert "Add the file of prices" in user.upload(layouts / "contract_expiries.csv").text
    assert "table of expiries" in user.upload(layouts / "contract_codes.csv").text


def test_a_plain_rule_for_ranks_goes_on_asking_for_the_listed_months(user, fixtures, tmp_path):
    text = (fixtures / "layouts/harder/ranks_unknown_cycle.csv").read_text()
    (tmp_path / "ranks.csv").write_text(text.replace("LCC", "XYZ"))
    user.upload(tmp_path / "ranks.csv").press("Use XYZ")
    user.test.selectbox(key="read_source").set_value("Last Friday of the delivery month").run()
    assert "count every month" in user.test.warning[0].value
    user.test.text_input(key="read_months").set_value("HKNUZ").run()
    assert not user.test.warning
    assert "HKNUZ (as given)" in user.text


def test_a_change_of_unit_is_a_question_and_then_a_warning(user, fixtures):
    user.upload(fixtures / "layouts/harder/units_change.csv")
    assert "2023-02-27" in user.test.info[0].value
    user.test.selectbox(key="read_doubts").set_value("note").run()
    assert "100 times larger" in user.test.warning[0].value
