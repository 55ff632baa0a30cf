"""Every real municipal file, checked against another wherever two overlap."""

import pandas as pd
import pytest

from fne_platform_tests.sources.public_files import TRAMANDAI, read_once, refusal, rows, series

GDP = "municipal/br_ibge_pib_municipio.csv.gz"
POPULATION = "municipal/ibge_populacao_2000_2024.csv.gz"
INFANTS = "municipal/obitos_infantis_2000_2019.csv"
ACCOUNTS = [
    "gdp_brl",
    "taxes_brl",
    "value_added_brl",
    "value_added_farming_brl",
    "value_added_industry_brl",
    "value_added_services_brl",
    "value_added_government_brl",
]


@pytest.fixture(scope="module")
def real(shared):
    yield lambda name: read_once("municipal", shared / "data" / name)
    read_once.cache_clear()


def differences(first, second):
    return (first - second).dropna().abs()


def test_gdp_in_thousands_becomes_reais_and_empty_rows_are_counted(real):
    reading = real(GDP)
    assert (reading.rows_read, reading.dropped) == (111_400, {"not yet a municipality": 74})
    assert set(rows(reading)["indicator"]) == set(ACCOUNTS)
    per_head = series(reading, "gdp_brl") / series(real(POPULATION), "population")
    assert per_head[TRAMANDAI, 2002] == pytest.approx(5663.76, abs=0.005)
    assert per_head[TRAMANDAI, 2010] == pytest.approx(11673.15, abs=0.005)


def test_new_municipalities_start_late_and_are_reported_with_their_parents(real):
    assert series(real(GDP), "gdp_brl")[2206720].index.min() == 2009
    assert "2206720 Nazaria in 2009 from 2211001" in " ".join(real(GDP).notes)


def test_population_sums_to_the_censuses(real):
    totals = series(real(POPULATION), "population").groupby("year").sum()
    assert (totals[2010], totals[2022]) == (190_755_799, 203_080_756)


@pytest.mark.parametrize(
    ("name", "indicators", "shared_rows"),
    [
        ("as_published/base_de_dados_2002_2009_txt.zip", ACCOUNTS, 44_501),
        ("api_replies/sidra_5938_municipios_2021.csv", ACCOUNTS[:1], 5_570),
    ],
)
def test_gdp_files_agree_within_rounding_to_thousands(real, name, indicators, shared_rows):
    for indicator in indicators:
        gaps = differences(series(real(name), indicator), series(real(GDP), indicator))
        assert len(gaps) == shared_rows
        assert gaps.max() <= 1000


def test_a_later_release_of_gdp_differs_only_by_revising_2021_within_the_same_total(real):
    for indicator in ACCOUNTS[:3]:
        later = series(real("as_published/sidra_tabela5938.xlsx"), indicator)
        earlier = series(real(GDP), indicator)
        gaps = differences(later, earlier)
        assert len(gaps) == 111_326
        assert set(gaps[gaps > 1000].index.get_level_values("year")) == {2021}
        totals = [values.xs(2021, level="year").sum() for values in (later, earlier)]
        assert totals[0] == pytest.approx(totals[1], rel=1e-6)


def test_gdp_per_head_stays_in_reais_beside_thousands(real):
    reading = real("as_published/base_de_dados_2002_2009_txt.zip")
    assert series(reading, "gdp_per_head_brl")[TRAMANDAI, 2002] == 5525.03


@pytest.mark.parametrize(
    ("name", "shared_rows"),
    [
        ("as_published/sidra_tabela202.xlsx", 11_072),
        ("as_published/sidra_tabela793.xlsx", 5_564),
        ("as_published/sidra_tabela6579.xlsx", 105_767),
        ("api_replies/sidra_6579_municipios_2015_2021.xlsx", 38_990),
        ("api_replies/sidra_6579_acre_hand_edited.csv", 88),
    ],
)
def test_population_files_agree(real, name, shared_rows):
    gaps = differences(series(real(name), "population"), series(real(POPULATION), "population"))
    assert (len(gaps), gaps.max()) == (shared_rows, 0)


def test_tabnet_population_sums_to_its_own_total_row(real):
    population = series(real("as_published/tabnet_populacao_2002_2023.csv"), "population")
    assert population.groupby("year").sum()[[2002, 2023]].tolist() == [179_228_254, 211_695_158]
    assert population[TRAMANDAI, 2010] == 40_872


def test_tabnet_deaths_gain_the_zeros_of_their_state(real):
    reading = real("as_published/tabnet_obitos_infantis_PB_2012.csv")
    deaths = series(reading, "infant_deaths")
    assert (len(deaths), deaths.sum()) == (223, 824 - 1)
    assert reading.dropped == {"unknown municipality": 1}
    national = series(real(INFANTS), "infant_deaths")
    assert differences(deaths, national).eq(0).sum() >= 218


def test_infant_deaths_cover_every_municipality_that_existed(real):
    deaths = series(real(INFANTS), "infant_deaths")
    counts = deaths.groupby("year").size()
    assert counts[[2000, 2005, 2009, 2013]].tolist() == [5507, 5564, 5565, 5570]
    assert series(real(INFANTS), "im_perinat").index.equals(deaths.index)


def test_births_agree_between_two_files(real):
    maternal = real("municipal/obitos_maternos_2012_2022.csv")
    births = series(real("municipal/nascidos_vivos_2000_2019.csv"), "births")
    gaps = differences(births, series(maternal, "births"))
    assert (len(gaps), gaps.max()) == (44_555, 0)
    assert series(maternal, "maternal_deaths").groupby("year").sum()[2021] == 3030


def test_a_file_that_writes_its_zeros_gains_none(real):
    reading = real("as_published/atlas_violencia_mortes_violentas.csv")
    deaths = series(reading, "external_deaths").xs(2017, level="year")
    assert (len(deaths), deaths.sum()) == (5561, 157_010)


def test_the_atlas_keeps_its_own_names(real):
    reading = real("municipal/atlas_brasil_1991_2000_2010.csv.gz")
    assert {"idhm", "gini", "pop"} <= set(names := rows(reading)["indicator"].unique())
    assert not {"population", "codmun6", "uf"} & set(names)
    census = series(real(POPULATION), "population").loc[pd.IndexSlice[:, [2010]]]
    gaps = differences(series(reading, "pesotot"), census)
    assert (len(gaps), gaps.max()) == (5565, 0)


def test_a_recorded_reply_keeps_unknown_series(real):
    frame = rows(real("api_replies/agregados_v3_6857_municipio.json")).sort_values("indicator")
    assert frame[["municipality", "year", "value"]].to_numpy().tolist() == [
        [5300108, 2017, 25626],
        [5300108, 2017, 2726],
    ]


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("api_replies/agregados_v3_1612_metadados.json", "may only describe a table"),
        ("api_replies/agregados_v3_1612_periodos.json", "may only describe a table"),
        ("api_replies/agregados_v3_1612_values.json", "No row has a value for a municipality"),
        ("api_replies/tabnet_dengue_uf.csv", "layout"),
        ("municipal/atlas_brasil_dicionario.csv.gz", "layout"),
    ],
)
def test_files_with_no_municipal_values_are_refused(shared, name, reason):
    assert reason in str(refusal("municipal", shared / "data" / name))
