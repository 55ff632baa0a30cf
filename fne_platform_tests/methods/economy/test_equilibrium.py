"""The engine, on textbook models whose answers GAMS has published."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from fne_platform.methods import EstimationError
from fne_platform.methods.economy.equilibrium import (
    Flow,
    Model,
    Tax,
    ces,
    cet,
    cobb_douglas,
    fixed_proportions,
    solve,
    variable,
)
from fne_platform.methods.economy.equilibrium.complementarity import Problem, solve_complementarity


@pytest.fixture(scope="module")
def cases(shared):
    return json.loads((shared / "data/cge/test_cases.json").read_bytes())


def solved(model, numeraire):
    solution = solve(model, numeraire)
    assert solution.solved, (solution.worst, solution.residual)
    return solution


def two_by_two(labour):
    model = Model()
    model.add_markets(["PX", "PY", "PU", "PL", "PK"])
    for name, output, wages in (("X", 100, 50), ("Y", 50, 20)):
        inputs = cobb_douglas(Flow("PL", wages), Flow("PK", output - wages))
        model.add_sector(name, outputs=Flow(f"P{name}", output), inputs=inputs)
    basket = cobb_douglas(Flow("PX", 100), Flow("PY", 50))
    model.add_sector("U", outputs=Flow("PU", 150), inputs=basket)
    model.add_agent("RA", demand=Flow("PU", 150))
    model.endow("RA", "PL", labour)
    model.endow("RA", "PK", 80)
    return model


@pytest.mark.parametrize("numeraire", ["PX", "PL"])
def test_two_by_two_equals_mpsge(shared, numeraire):
    published = pd.read_csv(shared / "data/cge/mpsge_TwoxTwoScalar_results.csv", index_col=0)
    values = solved(two_by_two(labour=77), numeraire).values
    for name in ("X", "Y", "U", "PX", "PY", "PU", "PL", "PK"):
        assert values[name] == pytest.approx(published.at[f"{name}.L", f"{numeraire}=1"], rel=1e-9)


@pytest.mark.parametrize(
    ("elasticity", "column"),
    [(1, 'P("g1")=1'), (0, 'D_elas=0,P("g1")=1'), (2, 'D_elas=2,P("g1")=1')],
)
def test_joint_production_equals_mpsge(shared, cases, elasticity, column):
    case, model = cases["mpsge_joint_production"], Model()
    model.add_markets([*case["make"], *case["factors"]])
    for s, name in enumerate(["s1", "s2"]):
        made, used, hired = (
            [Flow(market, row[s]) for market, row in case[block].items()]
            for block in ("make", "use", "factors")
        )
        inputs = ces(case["s"], *used, *hired)
        model.add_sector(name, outputs=cet(case["t"], *made), inputs=inputs)
    consumed = (Flow(*item) for item in case["consumption"].items())
    model.add_agent("Y", demand=ces(elasticity, *consumed))
    model.endow("Y", "labor", 1.1 * sum(case["factors"]["labor"]))
    model.endow("Y", "capital", sum(case["factors"]["capital"]))

    values = solved(model, "g1").values

    published = pd.read_csv(shared / "data/cge/mpsge_JPMGE_results.csv", index_col=[0, 1])[column]
    for (_, name), value in published.loc[["X", "P", "PF"]].items():
        assert values[name] == pytest.approx(value, rel=1e-7)


def shoven_whalley(case, tax):
    """It is stated by parameters, so the reference flows are the choices made at unit prices."""
    model = Model()
    model.add_markets([*case["sectors"], "labour", "capital"])
    households = case["households"]
    taxes = tuple(Tax(name, change=tax * h["revenue_share"]) for name, h in households.items())
    for i, good in enumerate(case["sectors"]):
        sigma = case["sigma_production"][i]
        weights = np.array([case["delta_labour"][i], case["delta_capital"][i]]) ** sigma
        labour, capital = weights * weights.sum() ** (sigma / (1 - sigma)) / case["phi"][i]
        inputs = ces(sigma, Flow("labour", labour), Flow("capital", capital, taxes * (i == 0)))
        model.add_sector(f"make {good}", outputs=Flow(good, 1), inputs=inputs)
    for name, h in households.items():
        model.add_agent(name, demand=ces(h["sigma"], *map(Flow, case["sectors"], h["alpha"])))
        for factor in ("labour", "capital"):
            model.endow(name, factor, h[factor])
    return model


@pytest.mark.parametrize(("tax", "scenario"), [(0.0, "no_tax"), (0.5, "with_tax")])
def test_shoven_whalley(cases, tax, scenario):
    case = cases["shoven_whalley_1984"]
    solution = solved(shoven_whalley(case, tax), "labour")
    values, sales = solution.values, solution.net_sales
    ours = {
        "p_mfg": values["mfrs"],
        "p_nonmfg": values["nonmfrs"],
        "r": values["capital"],
        "q_mfg": values["make mfrs"],
        "q_nonmfg": values["make nonmfrs"],
        "tax_revenue": sum(map(solution.tax_revenue, case["households"])),
    } | {
        f"income_{name}": -sum(sales[name, good] * values[good] for good in case["sectors"])
        for name in case["households"]
    }
    expected = case["computed_not_published"][scenario]
    assert ours == pytest.approx({name: expected[name] for name in ours}, abs=1e-6)
    if not tax:
        published = case["published_no_tax"]
        assert {name: round(ours[name], 3) for name in published} == published


def hosoe(sam, case, *, tariffs):
    model, goods, factors = Model(), ["BRD", "MLK"], ["CAP", "LAB"]
    model.add_markets([*goods, *factors, *(f"home {g}" for g in goods)])
    model.add_markets(["EXT", "utility", "public", "saving"])
    for good, column in sam[goods].items():
        output, rate = column[[*goods, *factors, "IDT"]].sum(), column["TRF"] / column["EXT"]
        home = Flow(f"home {good}", output - sam.at[good, "EXT"])
        sales = home, Flow("EXT", sam.at[good, "EXT"])
        taxes = (Tax("GOV", column["IDT"] / output),)
        value_added = cobb_douglas(*(Flow(f, column[f]) for f in factors))
        model.add_sector(
            f"make {good}",
            outputs=cet(case["cet"], *(flow._replace(taxes=taxes) for flow in sales)),
            inputs=fixed_proportions(value_added, *(Flow(g, column[g]) for g in goods)),
        )
        imports = Flow("EXT", column["EXT"], (Tax("GOV", rate, 0 if tariffs else -rate),))
        supply = Flow(good, sam.loc[good].drop("EXT").sum())
        model.add_sector(
            f"mix {good}", outputs=supply, inputs=ces(case["armington"], home, imports)
        )

    # Direct tax and saving are fixed shares of income, as Cobb-Douglas demands are.
    def spending(account, rows):
        return cobb_douglas(*(Flow(market, sam.at[row, account]) for row, market in rows.items()))

    basket = dict(zip(goods, goods, strict=True))
    for market, account, rows in (
        ("utility", "HOH", basket),
        ("public", "GOV", basket | {"INV": "saving"}),
        ("saving", "INV", basket),
    ):
        total = Flow(market, sam.loc[list(rows), account].sum())
        model.add_sector(f"buy {market}", outputs=total, inputs=spending(account, rows))
    outlays = spending("HOH", {"GOV": "public", "INV": "saving"}).parts
    model.add_agent("HOH", demand=cobb_douglas(Flow("utility", sam["HOH"][goods].sum()), *outlays))
    model.add_agent("GOV", demand=Flow("public", sam.loc["GOV", ["IDT", "TRF"]].sum()))
    model.add_agent("foreigner", demand=Flow("saving", sam.at["INV", "EXT"]))
    model.endow("foreigner", "EXT", sam.at["INV", "EXT"])
    for factor in factors:
        model.endow("HOH", factor, sam.at["HOH", factor])
    return model


@pytest.mark.parametrize(("tariffs", "figure"), [(True, "benchmark"), (False, "after_shock")])
def test_hosoe_equals_gams(shared, cases, tariffs, figure):
    case = cases["hosoe_stdcge"]
    sam = pd.read_csv(shared / "data/cge" / case["sam"], index_col=0)
    sales = solved(hosoe(sam, case, tariffs=tariffs), "LAB").net_sales
    bought = -np.array([sales["buy utility", good] for good in ("BRD", "MLK")])
    weights = sam["HOH"][["BRD", "MLK"]].to_numpy()
    utility = np.prod(bought ** (weights / weights.sum()))
    assert utility == pytest.approx(case["published"][f"utility_{figure}"], rel=1e-8)


def one_two_three(case, *, wage_tax, rigid):
    """The small open economy without its tariff, whose revenue another tax replaces."""
    rows = dict(case["matrix"])
    columns = rows.pop("columns")
    sam = pd.DataFrame(rows, index=columns).T.abs()
    model = Model()
    model.add_markets(["PFX", "PD", "PA", "RK", "PL"])
    tau = model.add_auxiliary("TAU", condition=variable("GOVT") - 1)
    unemployed = 0
    if rigid:
        unemployed = model.add_auxiliary("UR", condition=variable("PL") - variable("PA"), lower=0)

    def taxed(market, column, tax, change=lambda rate: 0):
        rate = sam.at[tax, column] / sam.at[market, column]
        return Flow(market, sam.at[market, column], (Tax("GOVT", rate, change(rate)),))

    labour = taxed("PL", "S", "TL", lambda rate: tau if wage_tax else 0)
    model.add_sector(
        "Y",
        outputs=cet(
            case["cet_domestic_export"], Flow("PD", sam.at["PD", "S"]), taxed("PFX", "S", "TX")
        ),
        inputs=ces(case["capital_labour"], taxed("RK", "S", "TK"), labour),
    )
    imports = taxed("PFX", "D", "TM", lambda rate: -rate)
    model.add_sector(
        "A",
        outputs=taxed("PA", "D", "TA"),
        inputs=ces(case["armington"], Flow("PD", sam.at["PD", "D"]), imports),
    )
    public, leisure = sam.at["PA", "GOVT"], case["leisure_over_labour_earnings"] * labour.quantity
    private = Flow("PA", sam.at["PA", "HH"]), Flow("PL", leisure)
    model.add_agent("GOVT", demand=Flow("PA", public))
    model.add_agent("W", demand=ces(case["consumption_leisure"], *private))
    direct_tax = public - sam["GOVT"].drop("PA").sum() + (0 if wage_tax else public * tau)
    model.endow("GOVT", "PFX", sam.at["PFX", "GOVT"])
    model.endow("GOVT", "PA", direct_tax)
    model.endow("W", "PA", -direct_tax - sam.at["PA", "INVEST"])
    model.endow("W", "RK", sam.at["RK", "HH"])
    model.endow("W", "PL", (labour.quantity + leisure) * (1 - unemployed))
    return model


@pytest.mark.parametrize("column", ["Lump Sum F", "Wage Tax F", "Lump Sum R", "Wage Tax R"])
def test_one_two_three_equals_mpsge(shared, cases, column):
    published = pd.read_csv(shared / "data/cge/mpsge_The123_results.csv", index_col=0)[column]
    published = published.fillna(0)
    model = one_two_three(cases["mpsge_123"], wage_tax="Wage" in column, rigid=column[-1] == "R")

    values = solved(model, "PFX").values

    expected = {name: published[name] / published["PFX"] for name in ("PD", "PA", "RK", "PL")}
    expected |= {name: published[name] for name in ("Y", "A", "W", "UR")}
    expected["TAU"] = published["TAU_LS"] + published["TAU_TL"]
    assert {name: values.get(name, 0) for name in expected} == pytest.approx(expected, abs=1e-7)


def test_an_unprofitable_sector_shuts_down():
    model = two_by_two(labour=70)
    model.add_sector("costly", outputs=Flow("PX", 1), inputs=Flow("PL", 1.2))
    values = solved(model, "PL").values
    assert values["costly"] == pytest.approx(0, abs=1e-10)
    assert values["X"] == pytest.approx(1)


def test_an_economy_without_an_equilibrium_is_not_solved():
    model = two_by_two(labour=70)
    model.add_auxiliary("wishful", condition=variable("U") - 2, lower=0)
    solution = solve(model, "PL")
    assert not solution.solved
    assert solution.residual > 1e-3


def test_mistakes_in_a_declaration_are_named():
    model = two_by_two(labour=70)
    with pytest.raises(EstimationError, match="numeraire"):
        solve(model, "X")
    model.endow("RA", "land", 1)
    with pytest.raises(EstimationError, match="'land' without declaring"):
        solve(model, "PL")


@given(st.integers(0, 10_000))
def test_the_solver_respects_both_bounds(seed):
    rng = np.random.default_rng(seed)
    root, offset = rng.normal(size=(6, 6)), rng.normal(0, 4, 6)
    matrix = root @ root.T + np.eye(6)
    lower, upper = rng.choice([-np.inf, 0], 6), rng.choice([np.inf, 0.5], 6)
    problem = Problem(
        lambda x: matrix @ x + offset, lambda x: sparse.csr_array(matrix), lower, upper
    )

    x = solve_complementarity(problem, np.zeros(6))

    f = matrix @ x + offset
    assert np.all((f < 1e-8) | (x - lower < 1e-8))
    assert np.all((f > -1e-8) | (upper - x < 1e-8))
