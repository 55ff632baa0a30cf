"""The example on real data, run as its README says, against R."""

import json
import shutil

import pytest

from fne_platform.project import shipped
from fne_platform_tests.projects import fne

FILES = {
    "municipal": ["br_ibge_pib_municipio.csv.gz", "ibge_populacao_2000_2024.csv.gz"],
    "territory": [
        "br_bd_diretorios_brasil_municipio.csv",
        "semiarido_2005_1135.csv",
        "semiarido_2017_1262.csv",
    ],
    "prices": ["ipca_indice_mensal.csv"],
}


@pytest.mark.pipeline
def test_it_equals_r(shared, tmp_path):
    reference = json.loads((shared / "reference/semiarid_2017/expected.json").read_bytes())
    expected, tolerance = reference["results"], reference["tolerance"]
    fne("init", tmp_path)
    shutil.copy(shipped("examples") / "semiarid-2017/fne.toml", tmp_path)
    for source, names in FILES.items():
        for name in names:
            shutil.copy(shared / "data/municipal" / name, tmp_path / "inbox" / source)

    fne("-C", tmp_path, "run")

    rows = fne("-C", tmp_path, "sql", "FROM results.estimates").table
    effects = rows[rows["estimand"] == "att"].set_index("method")
    assert sorted(effects.index) == ["cs", "twfe"]
    for method, case in (("twfe", "twfe"), ("cs", "callaway_santanna_simple")):
        row = effects.loc[method]
        assert row["estimate"] == pytest.approx(
            expected[case]["att"], abs=tolerance["estimate_abs"]
        )
        assert row["std_error"] == pytest.approx(expected[case]["se"], rel=tolerance["se_rel"])
        assert row["n_treated"] == expected["n_treated"]
        assert row["n_treated"] + row["n_control"] == expected["n_units"]
    pretrend = rows.query("estimand == 'pretrend_test' and method == 'cs'")["p_value"].item()
    assert round(pretrend, 5) == expected["pretrend_wald_p_rounded_to_5_decimals"]
