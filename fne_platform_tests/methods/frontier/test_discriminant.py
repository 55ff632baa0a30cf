import numpy as np
import pandas as pd
import pytest

from fne_platform.methods import EstimationError
from fne_platform.methods.frontier import discriminant_analysis
from fne_platform_tests.methods.frontier.cases import reference


def test_equals_r_klar_and_mass(shared):
    data, expected = reference(shared, "discriminant_stepwise_wilks")
    # The reference selects forwards while p < 0.05, and F(5, 200) reaches that at 2.26.
    result = discriminant_analysis(
        data,
        group="type",
        variables=data.columns[:-1],
        f_enter=2.26,
        f_remove=0,
        priors="proportional",
    )

    steps, their_steps = result.details["steps"], pd.DataFrame(expected["steps"])
    assert list(steps["variable"]) == list(their_steps["variable"])
    np.testing.assert_allclose(
        steps[["wilks_lambda", "partial_f"]], their_steps[["wilks_lambda", "F_to_enter"]], rtol=1e-6
    )
    functions = result.details["functions"]
    np.testing.assert_allclose(functions["eigenvalue"], expected["eigenvalues"], rtol=1e-6)
    theirs = pd.DataFrame(expected["coefficients"]).set_index("variable")
    ours = result.table.pivot(index="variable", columns="function", values="coefficient")
    ratio = ours.loc[theirs.index].to_numpy() / theirs.to_numpy()
    np.testing.assert_allclose(ratio * np.sign(ratio[0]), 1, rtol=1e-6)
    for cell in result.details["classification"].itertuples():
        assert (
            cell.n_fitted
            == expected["confusion_actual_then_predicted"][cell.actual][cell.predicted]
        )
        assert cell.n_left_out == expected["confusion_leave_one_out"][cell.actual][cell.predicted]


def two_groups(count=400):
    random = np.random.default_rng(0)
    group = np.arange(count) % 2
    a, b = random.normal(group, 1, (2, count))
    return pd.DataFrame(
        {"group": group, "a": a, "b": b, "proxy": a + b + random.normal(0, 0.5, count)}
    )


def test_a_proxy_enters_first_and_leaves_once_its_parts_are_in():
    data = two_groups(4000)
    result = discriminant_analysis(data, group="group", variables=["a", "b", "proxy"])

    steps = result.details["steps"][["action", "variable"]].to_numpy().tolist()
    assert (steps[0], steps[-1]) == (["entered", "proxy"], ["removed", "proxy"])
    np.testing.assert_allclose(result.table["coefficient"], np.sqrt(0.5), atol=0.04)
    # The groups lie √2 standard deviations apart, so the best rule is right 76% of the time.
    assert result.details["fit"]["leave_one_out_hit_rate"][0] == pytest.approx(0.76, abs=0.02)


def test_constant_collinear_and_incomplete_data_do_no_harm():
    data = two_groups().assign(flat=0.1, rest=lambda data: 1e10 * (1 - data["a"]))
    data.loc[0, "a"] = np.nan
    result = discriminant_analysis(data, group="group", variables=["flat", "a", "rest"])
    assert list(result.table["variable"]) == ["a"]
    assert "variable: 1." in result.notes[1]
    assert "flat" in result.notes[2]


def test_finding_nothing_is_an_answer():
    data = pd.DataFrame({"group": [0, 0, 0, 1, 1, 1], "a": [1, 2, 3] * 2})
    result = discriminant_analysis(data, group="group", variables="a")
    assert result.table.empty
    assert result.notes == ("No variable reaches F to enter.",)


def test_one_group_is_refused():
    with pytest.raises(EstimationError, match="two or more groups"):
        discriminant_analysis(two_groups().assign(group=1), group="group", variables="a")
