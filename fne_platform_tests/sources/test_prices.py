import pytest

from fne_platform_tests.sources.public_files import agregados, read, refusal, rows, write

INDEX = {"202001": 100.0, "202002": 101.0, "202003": 99.99, "202004": 100.48995}
CHANGES = {"01": "0.21", "02": "1.00", "03": "-1.00", "04": "0.50"}
MONTHS = ["janeiro 2020", "fevereiro 2020", "março 2020", "abril 2020"]


def index(reading):
    return rows(reading).set_index(["year", "month"])["price_index"]


def test_the_real_ipca_gives_the_official_rates(shared):
    level = index(read("prices", shared / "data/municipal/ipca_indice_mensal.csv"))
    rates = 100 * level.xs(12, level="month").pct_change()
    assert len(level) == 555
    assert rates[[2002, 2015, 2021]].round(2).tolist() == [12.53, 10.67, 10.06]


def test_ipeadatas_real_export_is_read_and_said_not_to_be_the_ipca(shared):
    reading = read("prices", shared / "data/api_replies/ipeadata_inpc_brasil.csv")
    assert (len(rows(reading)), index(reading)[1948, 10]) == (100, 2.4e-12)
    assert "INPC" in reading.notes[-1]


FORMS = {
    "tidy.csv": "year,month,price_index\n"
    + "".join(f"2020,{int(key[4:])},{value}\n" for key, value in INDEX.items()),
    "unnamed.csv": "data,valor\n" + "".join(f"{key},{value}\n" for key, value in INDEX.items()),
    "months.csv": "Ano,Jan,Fev,Mar,Abr\n2020," + ",".join(map(str, INDEX.values())),
    "both.csv": "mês,Variação mensal (%),Número-índice,Acumulado em 12 meses\n"
    + "".join(f"{key},0.5,{value},4.1\n" for key, value in INDEX.items()),
    "sgs.json": [{"data": f"01/{month}/2020", "valor": rate} for month, rate in CHANGES.items()],
    "ibge.json": agregados(
        2266,
        "IPCA - Número-índice (base: dezembro de 1993 = 100)",
        "Número-índice",
        "N1",
        {1: {key: str(value) for key, value in INDEX.items()}},
    ),
    "tabela1737.xlsx": {
        "Tabela": [
            ["Tabela 1737 - IPCA - Série histórica com número-índice e variação mensal"],
            ["Variável - IPCA - Número-índice (base: dezembro de 1993 = 100) (Número-índice)"],
            ["Brasil", "Mês"],
            ["", *MONTHS],
            ["Brasil", *INDEX.values()],
            ["Fonte: IBGE"],
        ]
    },
}


@pytest.mark.parametrize("name", FORMS)
def test_every_form_gives_the_same_path_of_prices(tmp_path, name):
    level = index(read("prices", write(tmp_path, name, FORMS[name])))
    assert level.index.tolist() == [(2020, month) for month in (1, 2, 3, 4)]
    assert (100 * level / level.iloc[0]).tolist() == pytest.approx(list(INDEX.values()))


def test_yearly_averages_have_no_month(tmp_path):
    frame = rows(read("prices", write(tmp_path, "a.csv", "ano,indice\n2019,95\n2020,100\n")))
    assert frame["month"].isna().all()
    assert frame["price_index"].tolist() == [95, 100]


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("mes,variacao\n2020-01,0.2\n2020-03,0.1\n", "month before this one is missing"),
        ("ano,inflacao\n2019,4.31\n2020,4.52\n", "changes over a year"),
        ("mes,valor\n2020-01,4.19\n2020-02,4.01\n2020-03,3.3\n", "changes over a year"),
        ("mes,indice\n2020-01,5300\n2020-02,100\n", "falls by more"),
        ("data,indice\n01/01/2020,100\n02/01/2020,101\n", "month first"),
        ("mes,variacao\n2020-01,0.0021\n2020-02,0.0025\n2020-03,0.0007\n", "fractions"),
        ("mes,a,b\n2020-01,1,2\n", "one price index"),
    ],
)
def test_what_would_give_a_wrong_deflator_is_refused(tmp_path, text, problem):
    assert problem in refusal("prices", write(tmp_path, "a.csv", text)).problem
