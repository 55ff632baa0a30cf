from fne_platform.schemas.diagnostics import GRADES, SENSITIVITY
from fne_platform.studies.diagnostics.steps import steps
from fne_platform_tests.examples.test_semiarid_2017 import FILES
from fne_platform_tests.steps import run_step
from fne_platform_tests.studies.cases.inboxes import example, read_files, run_studies


def test_the_semiarid_gain_is_not_supported(shared):
    folder = shared / "data/municipal"
    paths = {source: [folder / name for name in names] for source, names in FILES.items()}
    document = example("semiarid-2017")
    # dbt would deflate, which changes no effect.
    variables = {"ln_gdp_per_head": {"of": "gdp_brl", "per": "population", "log": True}}
    document["study"][0] |= {"outcome": "ln_gdp_per_head", "variables": variables}
    context, _ = run_studies(document, read_files(**paths))

    (step,) = steps(context.settings)
    tables = run_step(step, context).tables

    grades = tables[GRADES].set_index("method")
    assert grades["grade"].to_dict() == {"cs": "not identified", "twfe": "not identified"}
    assert grades["pretrend_p_value"].round(5).tolist() == [0.00002, 0.00002]
    assert "(pré-tendência: p = 0,0000" in grades.loc["twfe", "reasons_pt"]
    assert tables[SENSITIVITY]["conf_high"].is_monotonic_increasing
