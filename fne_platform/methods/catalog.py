"""The names by which `fne estimate` and a `[[study]]` call the estimators."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from fne_platform import methods

if TYPE_CHECKING:
    from fne_platform.methods.result import Result

EFFECT_METHODS = {
    "twfe": "twfe",
    "event-study": "event_study",
    "etwfe": "extended_twfe",
    "cs": "callaway_santanna",
    "quantile": "quantile_effects",
    "dose-response": "dose_response",
    "synth": "synthetic_control",
    "gsynth": "generalized_synthetic_control",
    "sdid": "synthetic_did",
}
FRONTIER_METHODS = {"dea": "dea", "malmquist": "malmquist"}
METHODS = EFFECT_METHODS | FRONTIER_METHODS


def estimator(method: str) -> Callable[..., "Result"]:
    return getattr(methods, METHODS[method])
