"""Every step of every study, in an order in which they can run."""

from importlib import import_module

from fne_platform.settings import Settings
from fne_platform.studies.step import Step

_STUDIES = ("efficacy", "effectiveness", "efficiency", "returns", "cases", "diagnostics")


def all_steps(settings: Settings) -> list[Step]:
    modules = (import_module(f"fne_platform.studies.{name}.steps") for name in _STUDIES)
    return [step for module in modules for step in module.steps(settings)]
