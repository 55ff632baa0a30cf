import pandas as pd
import pytest
from joblib import parallel_config

from fne_platform.methods.catalog import estimator
from fne_platform.methods.synthetic import tasks
from fne_platform_tests.methods.synthetic.panels import COLUMNS, att, factor_panel


@pytest.mark.parametrize("method", ["synth", "gsynth", "sdid"])
def test_only_the_seed_changes_the_draws(method, monkeypatch):
    monkeypatch.setattr(tasks, "_CELLS_IN_A_TASK", 5000)
    panel, options = factor_panel(starts=(11, 13)), {**COLUMNS, "reps": 20}
    alone = estimator(method)(panel, **options, seed=1)
    with parallel_config(backend="threading", n_jobs=3):
        shared = estimator(method)(panel.sample(frac=1, random_state=0), **options, seed=1)

    pd.testing.assert_frame_equal(shared.table, alone.table, check_exact=True)
    assert att(estimator(method)(panel, **options, seed=2)).std_error != att(alone).std_error
