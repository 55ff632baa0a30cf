from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fne_platform.methods import EstimationError
from fne_platform.methods.economy import (
    Leontief,
    flows,
    flows_from_table,
    linkages,
    ras,
    regionalize,
    table_from_flows,
    update,
)
from fne_platform.methods.economy.leontief import leontief_inverse
from fne_platform.methods.economy.regional import report
from fne_platform.methods.economy.table import FINAL, FINAL_USES, GOVERNMENT, HOUSEHOLDS, SECTORS
from fne_platform.schemas import economy as schemas
from fne_platform_tests.methods.economy.tables import random_table

seeds = st.integers(0, 10_000)
tables = st.builds(random_table, st.integers(1, 4), st.integers(1, 4), seeds)
ARRAYS = ("domestic", "imports", "product_taxes", "production_taxes", "wages", "jobs")


def assert_same(table, expected):
    assert (table.regions, table.sectors) == (expected.regions, expected.sectors)
    for name in ARRAYS:
        np.testing.assert_allclose(getattr(table, name), getattr(expected, name), rtol=1e-8)


def test_the_methods_and_the_stored_tables_use_the_same_words():
    assert flows.BRAZIL == schemas.BRAZIL
    ours = (FINAL_USES, flows.OTHER_ROWS, flows.ABROAD, report.ALL, report.FUNDED)
    stored = (schemas.FINAL_USES, schemas.OTHER_ROWS, schemas.ABROAD, schemas.ALL, schemas.FUNDED)
    assert ours == stored


@given(tables)
def test_the_tidy_form_gives_the_table_back_in_any_order(table):
    assert_same(table_from_flows(flows_from_table(table).sample(frac=1, random_state=0)), table)


@given(tables)
def test_the_inverse_turns_final_demand_into_output_and_value_added(table):
    impact = Leontief(table).impact(table.domestic[..., FINAL].sum(axis=(2, 3)))
    for measure, expected in (("output", table.output), ("value_added", table.value_added)):
        np.testing.assert_allclose(impact["type_1"][impact["measure"] == measure], expected.ravel())


@given(tables)
def test_aggregation_keeps_gdp(table):
    merged = table.aggregate(
        dict.fromkeys(table.regions[:2], "both"), dict.fromkeys(table.sectors[1:], "others")
    )
    np.testing.assert_allclose(merged.gdp_by_expenditure(), merged.gdp_by_product())
    assert merged.gdp_by_product()[0] == pytest.approx(table.gdp_by_product()[:2].sum())


def test_type_2_is_the_inverse_of_the_matrix_closed_for_each_regions_households():
    table = random_table(3, 2)
    income = np.kron(np.eye(3), np.ones(2)) * (table.wages / table.output).ravel()
    consumption = table.domestic[..., HOUSEHOLDS].reshape(6, 3) / table.wages.sum(axis=1)
    closed = np.block([[table.coefficients, consumption], [income, np.zeros((3, 3))]])
    inverse = np.linalg.inv(np.eye(9) - closed)[:, :6]

    model = Leontief(table)
    multipliers = model.multipliers().set_index("measure")

    output = multipliers.loc["output"]
    np.testing.assert_allclose(output["type_2"], inverse[:6].sum(axis=0))
    np.testing.assert_allclose(output["type_2_own"][:2], inverse[:2, :2].sum(axis=0))
    np.testing.assert_allclose(output["type_2_spillover"][:2], inverse[2:6, :2].sum(axis=0))
    np.testing.assert_allclose(multipliers.loc["income", "type_2"], inverse[6:].sum(axis=0))
    impact = model.impact(np.eye(6)[4].reshape(3, 2)).query("measure == 'output'")
    np.testing.assert_allclose(impact["type_2"], inverse[:6, 4])


def test_type_2_is_empty_without_wages():
    multipliers = Leontief(replace(random_table(), wages=None)).multipliers()
    assert set(multipliers["measure"]) == {"output", "jobs"}
    assert multipliers["type_1"].notna().all()
    assert multipliers["type_2"].isna().all()


def test_type_2_is_empty_where_spending_wages_would_pay_them_all_again():
    table = random_table(1, 2)
    domestic = table.domestic.copy()
    domestic[..., GOVERNMENT:] = 0
    assert Leontief(replace(table, domestic=domestic)).multipliers()["type_2"].isna().all()


def test_a_sector_without_output_has_no_multiplier_and_moves_no_index():
    table = random_table(1, 3)
    domestic = table.domestic.copy()
    domestic[0, 2], domestic[..., 2] = 0, 0
    model = Leontief(replace(table, domestic=domestic))
    assert "sector 02" not in set(model.multipliers()["sector"])
    assert linkages(model)["backward"].mean() == pytest.approx(1)


@pytest.mark.parametrize("coefficients", [[[0.5, 0.5], [0.5, 0.5]], [[0.9, 0.6], [0.6, 0.9]]])
def test_an_unproductive_matrix_is_refused(coefficients):
    with pytest.raises(EstimationError, match="no meaningful Leontief inverse"):
        leontief_inverse(np.array(coefficients))


@given(seeds, st.booleans())
def test_ras_recovers_a_known_scaling(seed, with_negatives):
    rng = np.random.default_rng(seed)
    matrix = rng.uniform(0.5, 5, (5, 4))
    if with_negatives:
        matrix *= rng.choice([1, 1, -1], matrix.shape)
        matrix[-1] = -np.abs(matrix[-1])
    matrix[0, 1] = 0
    scale = np.outer(rng.uniform(0.5, 2, 5), rng.uniform(0.5, 2, 4))
    truth = np.where(matrix > 0, matrix * scale, matrix / scale)
    np.testing.assert_allclose(ras(matrix, truth.sum(axis=1), truth.sum(axis=0)), truth, rtol=1e-7)


def test_ras_empties_a_row_whose_total_is_zero():
    np.testing.assert_allclose(ras([[1, 2], [3, 4]], [0, 9], [4, 5]), [[0, 0], [4, 5]])


@pytest.mark.parametrize(
    ("matrix", "rows", "columns", "message"),
    [
        ([[1, 1], [1, 1]], [2, 2], [2, 3], "row totals add up to 4 and the column totals to 5"),
        ([[0, 0], [1, 1]], [2, 2], [2, 2], "row a must add up to 2 but has no cell"),
        ([[1, 1], [1, 1]], [2, 2], [5, -1], "column 2 must add up to -1"),
        ([[1, 0], [1, 1]], [3, 1], [2, 2], r"did not converge: row b stays \+1 from its total"),
        ([[1, np.nan], [1, 1]], [2, 2], [2, 2], "a number in every cell"),
    ],
)
def test_ras_says_why_it_cannot_converge(matrix, rows, columns, message):
    with pytest.raises(EstimationError, match=message):
        ras(matrix, rows, columns, row_names=["a", "b"])


@given(tables)
def test_inflation_alone_changes_no_coefficient(table):
    later = update(table, 3 * table.output, 3 * table.spending[:, SECTORS], table.jobs)
    assert_same(later, replace(table, **{n: 3 * getattr(table, n) for n in ARRAYS[:-1]}))


@given(tables, seeds)
def test_an_updated_table_has_the_new_accounts_and_the_old_signs(table, seed):
    rng = np.random.default_rng(seed)
    output = table.output * rng.uniform(1, 2, table.output.shape)
    inputs = output * rng.uniform(0.3, 0.6, output.shape)
    later = update(table, output, inputs)
    np.testing.assert_allclose(later.output, output, rtol=1e-9)
    np.testing.assert_allclose(later.value_added, output - inputs, rtol=1e-9)
    np.testing.assert_array_equal(np.sign(later.domestic), np.sign(table.domestic))


def estimated(national, sizes, **options):
    output = sizes * national.output / sizes.sum(axis=0)
    place = np.arange(len(sizes))
    table = regionalize(
        national,
        tuple("abcd"),
        output=output,
        inputs=output,
        final_demand=np.tile(output.sum(axis=1)[:, None], 3),
        distance=np.abs(place[:, None] - place),
        shipped=np.array([True, True, False]),
        **{"delta": 0.25, "distance_decay": 1.0} | options,
    )
    return table, output


@given(seeds)
def test_an_estimated_table_adds_up_to_the_national_one(seed):
    national = random_table(1, 3, seed)
    sizes = np.random.default_rng(seed).uniform(1, 5, (4, 3))
    sizes[0, 1] = 0
    table, output = estimated(national, sizes)
    np.testing.assert_allclose(table.output, output, rtol=1e-9)
    assert_same(table.aggregate(dict.fromkeys("abcd", "region 00")), national)


def test_trade_falls_with_distance_and_rises_with_delta():
    national, sizes = random_table(1, 3), np.ones((4, 3))
    trade, more_open = (
        estimated(national, sizes, delta=delta)[0].domestic.sum(axis=(1, 3)) for delta in (0.1, 0.4)
    )
    assert trade[1, 0] > trade[2, 0] > trade[3, 0]
    assert (more_open.diagonal() < trade.diagonal()).all()


def test_the_tidy_form_may_give_value_added_and_name_no_region():
    table = replace(random_table(1, 3), regions=("BR",))
    cells = flows_from_table(table).replace({"surplus": "value_added", "BR": None})
    assert_same(table_from_flows(cells), table)
    closed = cells[cells["origin"] != "abroad"].drop(columns=["origin", "destination"])
    np.testing.assert_allclose(table_from_flows(closed).domestic, table.domestic)


def test_several_years_empty_cells_and_transposed_demand_are_refused():
    table = random_table(3, 2)
    cells = flows_from_table(table)
    with pytest.raises(EstimationError, match="several years"):
        table_from_flows(pd.concat([cells.assign(year=2010), cells.assign(year=2015)]))
    with pytest.raises(EstimationError, match="row 3 has no number"):
        table_from_flows(cells.assign(value=cells["value"].mask(cells.index == 2)))
    with pytest.raises(EstimationError, match="3 regions by 2 sectors"):
        Leontief(table).impact(np.ones((2, 3)))
