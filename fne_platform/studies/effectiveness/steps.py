"""The assets of the effectiveness study."""

from functools import partial

from fne_platform.schemas import core, raw_firms
from fne_platform.schemas.effectiveness import (
    LENDING_SUMMARY,
    MUNICIPAL_COHORTS,
    MUNICIPAL_DESCRIPTIVES,
)
from fne_platform.schemas.evidence import EFFECT_TABLES
from fne_platform.settings import Settings
from fne_platform.studies.effectiveness.lending import summarise_lending
from fne_platform.studies.step import Step, StepContext, StepOutput

ESTIMATORS = {
    "twfe": "static two-way fixed effects",
    "event-study": "an event study",
    "etwfe": "Wooldridge's extended two-way fixed effects",
    "cs": "Callaway and Sant'Anna",
    "quantile": "quantiles via moments",
}


def steps(settings: Settings) -> list[Step]:
    if not settings.effectiveness.enabled:
        return []
    on_panel = partial(
        Step,
        "effectiveness",
        reads=(core.MUNICIPALITY_YEAR, core.LENDING),
        depends_on=settings.model_dump(
            mode="json", include={"states", "preset", "seed", "effectiveness"}
        ),
    )
    return [
        Step(
            "effectiveness",
            "lending",
            "Where the money went, by year, place and kind of credit.",
            summarise_lending,
            writes=(LENDING_SUMMARY,),
            reads=(raw_firms.CONTRACTS, core.CONTRACTS, core.LENDING),
            depends_on=settings.model_dump(
                mode="json", include={"states", "first_year", "min_cell_firms"}
            ),
        ),
        on_panel(
            "descriptives",
            "Means, spreads and Gini indices of credit and outcomes across municipalities.",
            _describe,
            writes=(MUNICIPAL_DESCRIPTIVES, MUNICIPAL_COHORTS),
        ),
        *(
            on_panel(
                method.replace("-", "_"),
                f"Effects of intense credit on municipalities, by {title}.",
                partial(_estimate, method=method),
                writes=EFFECT_TABLES,
            )
            for method, title in ESTIMATORS.items()
        ),
    ]


def _describe(context: StepContext) -> StepOutput:
    from fne_platform.studies.effectiveness.descriptives import describe_municipalities

    return describe_municipalities(context)


def _estimate(context: StepContext, method: str) -> StepOutput:
    from fne_platform.studies.effectiveness.estimates import estimate

    return estimate(context, method)
