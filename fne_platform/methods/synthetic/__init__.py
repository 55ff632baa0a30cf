"""Estimators for few treated units, which build each one's counterfactual from the controls."""

from fne_platform.methods.synthetic.control.estimator import synthetic_control
from fne_platform.methods.synthetic.control.lasso import adaptive_lasso
from fne_platform.methods.synthetic.did.estimator import synthetic_did
from fne_platform.methods.synthetic.factor.estimator import generalized_synthetic_control
from fne_platform.methods.synthetic.series import dynamic_ols, unit_root_tests

__all__ = [
    "adaptive_lasso",
    "dynamic_ols",
    "generalized_synthetic_control",
    "synthetic_control",
    "synthetic_did",
    "unit_root_tests",
]
