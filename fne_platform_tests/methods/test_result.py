import numpy as np
import pandas as pd
import pytest

from fne_platform import methods
from fne_platform.methods.result import EFFECT_COLUMNS, Result, effects_table, not_estimable


@pytest.fixture(scope="module")
def panel():
    rows = pd.DataFrame(
        [(unit, year, 2004 * (unit < 4)) for unit in range(16) for year in range(2000, 2007)],
        columns=["unit", "year", "cohort"],
    )
    noise = np.random.default_rng(0).uniform(1, 1.2, (2, len(rows)))
    is_treated = (rows["cohort"] > 0) & (rows["year"] >= 2004)
    return rows.assign(y=noise[0] + 0.5 * is_treated, x=noise[1])


def fit(estimator, panel, **options):
    return estimator(panel, outcome="y", unit="unit", time="year", cohort="cohort", **options)


def test_a_table_of_effects_has_fixed_types_whatever_marks_a_gap():
    rows = [{"estimand": "att", "n_obs": n, "estimate": n} for n in (7, None, pd.NA, np.nan)]
    table = effects_table(rows)
    assert table.dtypes.astype(str).to_dict() == EFFECT_COLUMNS
    assert table[["n_obs", "estimate"]].count().tolist() == [1, 1]
    assert set(table["status"]) == {"ok"}


def test_a_subclass_prints_as_a_short_table(panel):
    result = fit(methods.callaway_santanna, panel)
    text = repr(result)
    assert text == str(result)
    assert text.startswith("cs: 112 rows, 4 treated units")
    assert f"{result.table.set_index('estimand').loc['att', 'estimate']:.6g}" in text
    assert "nan" not in text.lower() and max(map(len, text.splitlines())) <= 110


def test_a_failure_prints_its_reason_as_text():
    result = Result("cs", not_estimable("No <b>controls</b>."))
    assert "not_estimable" in str(result) and "No <b>controls</b>." in str(result)
    assert "No &lt;b&gt;controls" in result._repr_html_()
    with pytest.raises(methods.EstimationError, match="nothing to plot"):
        result.plot()


def test_an_event_study_plots_its_effects(panel):
    result = fit(methods.event_study, panel)
    figure = result.plot()
    drawn = {tuple(point) for line in figure.axes[0].lines for point in line.get_xydata()}
    effects = result.table.query("estimand == 'att_event'")
    assert set(zip(effects["event_time"], effects["estimate"], strict=True)) <= drawn
    assert figure._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(methods.EstimationError, match="It has: event, effects"):
        result.plot("paths")


def test_mean_paths_keep_to_the_same_pooled_cases():
    cells = [("a", -2, 9), ("a", -1, 1), ("a", 0, 2), ("b", -1, 3), ("b", 0, 4), ("c", 0, 99)]
    paths = pd.DataFrame(cells, columns=["unit", "event_time", "observed"])
    details = {
        "paths": paths.assign(cohort=2010, synthetic=0, gap=paths["observed"]),
        "fits": pd.DataFrame({"unit": list("abc"), "cohort": 2010, "pooled": [True, True, False]}),
    }
    observed = Result("synth", pd.DataFrame(), details).plot().axes[0].lines[0]
    assert observed.get_xydata().tolist() == [[-1, 2], [0, 3]]


def test_each_kind_of_result_has_its_own_plot(panel):
    frontier = {"unit": "unit", "inputs": ["x"], "outputs": ["y"]}
    results = {
        "Effect, with its 95% interval": fit(methods.twfe, panel),
        "Quantile of the outcome": fit(methods.quantile_effects, panel),
        "Periods since treatment": fit(methods.synthetic_did, panel, reps=5),
        "Efficiency": methods.dea(panel.query("year == 2000"), **frontier),
        "Efficiency change": methods.malmquist(panel.query("year < 2002"), time="year", **frontier),
    }
    for label, result in results.items():
        assert result.plot().axes[0].get_xlabel() == label
