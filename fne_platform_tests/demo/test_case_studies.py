import tomllib

import numpy as np
import pytest

from fne_platform.demo import cases
from fne_platform.demo.prices import draw_prices, write_prices
from fne_platform.demo.territory import draw_territory, write_territory
from fne_platform_tests.studies.cases.inboxes import overall, read_files, run_studies


def test_the_case_studies_recover_their_true_effects(tmp_path):
    rng = np.random.default_rng(0)
    write_prices(tmp_path / "prices", draw_prices(rng))
    write_territory(tmp_path / "territory", draw_territory(rng), rng)
    part = cases.write(tmp_path, seed=0)
    sources = ("prices", "municipal", "states", "panels")
    frames = read_files(**{name: sorted((tmp_path / name).iterdir()) for name in sources})
    context, findings = run_studies(tomllib.loads(part.toml), frames)

    estimates = overall(context, "study").query("method != 'twfe'")["estimate"]
    truth = part.truth.set_index("study")["effect"]
    assert estimates.to_dict() == pytest.approx(truth.to_dict(), rel=0.2)
    assert all(found.passed for checks in findings.values() for found in checks.values())
