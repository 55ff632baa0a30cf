import pytest

from fne_platform_tests.sources.public_files import read, refusal, rows, series, values, write

MONTHLY = ("state", "year", "month")
YEARLY = ("state", "year")


@pytest.fixture(scope="module")
def real(shared):
    return lambda name: read("states", shared / "data/states" / name)


def test_confazs_workbook_equals_its_tidy_copy_despite_its_wrong_years(real):
    workbook, tidy = real("icms/icms_br.xls"), real("icms/icms_monthly.csv")
    for name in rows(tidy)["indicator"].unique():
        expected = series(tidy, name, MONTHLY)
        assert len(expected) == 8100
        gaps = (series(workbook, name, MONTHLY) - expected).dropna().abs()
        assert len(gaps) == 8100
        assert gaps.max() <= 0.5
    assert "54 rows" in " ".join(workbook.notes)
    assert series(workbook, "icms_brl", MONTHLY)["AC", 2008, 12] == 0


def test_retail_sales_leave_out_brazil(real):
    reading = real("pmc/pmc_retail_monthly.csv")
    index = series(reading, "index_2014_100", MONTHLY)
    assert reading.dropped == {"total of a region or the country": 241}
    means = index.xs(2014, level="year").groupby("state").mean()
    assert means.tolist() == pytest.approx([100] * 27, abs=0.05)


def test_ipeadatas_gini_equals_the_poverty_panel(real):
    panel = real("poverty/poverty_gini_1976_2014.csv")
    gini = series(
        real("ipeadata_1990_2009/gini.csv"), "renda_desigualdade_coeficiente_de_gini", YEARLY
    )
    assert len(gini) == 458
    assert gini.tolist() == pytest.approx(
        series(panel, "gini_observed", YEARLY)[gini.index].tolist()
    )
    assert "uf_code" not in set(rows(panel)["indicator"])


def test_tabnets_months_summed_over_seven_years_are_refused(shared):
    error = refusal("states", shared / "data/api_replies/tabnet_dengue_uf.csv")
    assert "several years" in error.problem


def test_tabnets_months_of_one_year(tmp_path):
    text = (
        "DENGUE - Brasil\nCasos por UF de notificação e Mês notificação\nPeríodo:2019\n"
        '"UF de notificação";"Jan";"Fev";"Total"\n"23 Ceará";5;-;5\n"00 Ignorado/exterior";1;-;1\n'
    )
    found = values(read("states", write(tmp_path, "a.csv", text)), "indicator", *MONTHLY)
    assert found == {("dengue_casos", "CE", 2019, 1): 5, ("dengue_casos", "CE", 2019, 2): 0}


def test_ipeadatas_json_keeps_states_and_applies_its_scale(tmp_path):
    records = [
        {"SERCODIGO": "X", "VALDATA": date, "VALVALOR": value, "NIVNOME": level, "TERCODIGO": "23"}
        for date, value, level in [
            ("2012-01-01T00:00:00-02:00", 1.234, "Estados"),
            ("2013-01-01T00:00:00-02:00", None, "Estados"),
            ("2012-01-01T00:00:00-02:00", 9.0, "Área metropolitana"),
        ]
    ]
    path = write(tmp_path, "a.json", {"Metadados": {"MULNOME": "mil"}, "value": records})
    reading = read("states", path)
    assert values(reading, "indicator", *YEARLY) == {("x", "CE", 2012): 1234}
    assert rows(reading)["month"].isna().all()
    assert reading.rows_read - reading.dropped.total() == 1


def test_money_is_called_reais_only_when_its_unit_is_stated(tmp_path):
    path = write(tmp_path, "a.csv", "Estado;ano;pib;Receita (R$ milhões)\nCeará;2019;163;2,5\n")
    assert values(read("states", path), "indicator") == {"pib": 163, "receita_brl": 2.5e6}


def test_a_municipality_named_like_its_state_is_not_the_state(tmp_path):
    text = "Unidade da Federação e Município;2019\nSão Paulo;45\nSão Paulo (SP);12\n"
    reading = read("states", write(tmp_path, "x.csv", text))
    assert values(reading, "state") == {"SP": 45}


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("uf,ano,x\nCE,2019,1\nXY,2019,2\n", "not a state"),
        ("uf,ano,mes,x\nCE,2019,13,1\n", "not a month"),
        ("uf,ano,mes,x\nCE,2019,1,1\nCE,2019,,1\n", "month is empty"),
        (
            "uf,periodo,x\n"
            + "".join(f"CE,{y}0{q},1\n" for y in (2019, 2020) for q in range(1, 5)),
            "quarters",
        ),
    ],
)
def test_refusals(tmp_path, text, problem):
    assert problem in refusal("states", write(tmp_path, "a.csv", text)).problem


def test_ipeadatas_title_gives_the_unit(tmp_path):
    text = "Receita (R$ em milhões)\nSigla;Código;Estado;2018;2019;\nCE;23;Ceará;1,5;2,5;\n"
    found = values(read("states", write(tmp_path, "a.csv", text)), "indicator", "year")
    assert found == {("receita_brl", 2018): 1.5e6, ("receita_brl", 2019): 2.5e6}
