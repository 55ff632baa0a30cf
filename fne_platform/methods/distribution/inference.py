"""From an estimate and its standard error to the columns of a table of effects."""

import numpy as np
from scipy.special import stdtr, stdtrit


def inference(estimate: float, std_error: float, freedom: float = np.inf) -> dict[str, float]:
    """The 95% interval and the p-value: normal, or Student's with finite degrees of freedom."""
    margin = stdtrit(freedom, 0.975) * std_error
    return {
        "estimate": estimate,
        "std_error": std_error,
        "conf_low": estimate - margin,
        "conf_high": estimate + margin,
        "p_value": 2 * stdtr(freedom, -abs(estimate) / std_error) if std_error else np.nan,
    }
