"""The efficacy assets that look beyond the mean: quantiles and doses."""

from functools import partial

from fne_platform.schemas.evidence import EFFECT_TABLES
from fne_platform.settings import Settings
from fne_platform.studies.efficacy import READS
from fne_platform.studies.step import Step, StepContext, StepOutput

METHODS = {
    "quantile": "The effect of credit on the quantiles of firms' jobs, wage bill and mean wage.",
    "dose-response": "How the effect varies with the amount lent, by purpose and size of firm.",
}


def steps(settings: Settings) -> list[Step]:
    if not settings.efficacy.enabled:
        return []
    used = {"efficacy", "states", "first_year", "preset", "min_cell_firms", "seed"}
    return [
        Step(
            "efficacy",
            method.replace("-", "_"),
            description,
            run=partial(_estimate, method),
            writes=EFFECT_TABLES,
            reads=READS,
            depends_on=settings.model_dump(mode="json", include=used),
        )
        for method, description in METHODS.items()
    ]


def _estimate(method: str, context: StepContext) -> StepOutput:
    from fne_platform.studies.efficacy.beyond_mean import estimate

    return estimate(method, context)
