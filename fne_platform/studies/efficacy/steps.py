"""The assets of the efficacy study."""

from functools import partial

from fne_platform.schemas.evidence import EFFECT_TABLES
from fne_platform.settings import Settings
from fne_platform.studies.efficacy import READS, distribution
from fne_platform.studies.step import Step, StepContext, StepOutput

METHODS = {
    "twfe": "Static two-way fixed effects",
    "event-study": "The event study",
    "etwfe": "Wooldridge's extended two-way fixed effects",
    "cs": "Callaway-Sant'Anna, the headline estimator",
}


def steps(settings: Settings) -> list[Step]:
    if not settings.efficacy.enabled:
        return []
    used = {"efficacy", "states", "first_year", "preset", "min_cell_firms", "seed"}
    means = [
        Step(
            "efficacy",
            method.replace("-", "_"),
            f"{title}: the effect of credit on firms' jobs, wage bill and mean wage, for each "
            "sector, size, purpose and programme.",
            run=partial(_estimate, method),
            writes=EFFECT_TABLES,
            reads=READS,
            depends_on=settings.model_dump(mode="json", include=used),
        )
        for method, title in METHODS.items()
    ]
    return means + distribution.steps(settings)


def _estimate(method: str, context: StepContext) -> StepOutput:
    from fne_platform.studies.efficacy.firms import load_firms
    from fne_platform.studies.efficacy.grid import estimate_grid
    from fne_platform.studies.rows import effect_tables

    settings = context.settings
    fits = []
    for preset in settings.presets:
        firms = load_firms(context, preset)
        fits += estimate_grid(firms, method, preset, settings, context.progress)
        del firms  # Or the next preset's panel would be loaded beside this one.
    return StepOutput(effect_tables(fits, min_treated=settings.min_cell_firms))
