"""Dose-response curves, and the rule that chooses between their two models."""

from collections.abc import Callable, Sequence
from typing import Literal, TypeVar

import numpy as np
import pandas as pd

from fne_platform.methods.distribution import sample
from fne_platform.methods.distribution.cerulli import Cerulli
from fne_platform.methods.distribution.dosing import default_doses, lay_out_doses
from fne_platform.methods.distribution.hirano_imbens import HiranoImbens
from fne_platform.methods.layout import Covariate, Layout, column_names
from fne_platform.methods.result import NOT_ESTIMABLE, EstimationError, Result, effects_table

TEST_LEVEL = 0.05
FEWEST_REPS = 20
BEYOND = "This dose lies beyond those seen."

Model = TypeVar("Model", Cerulli, HiranoImbens)


def dose_response(
    data: pd.DataFrame,
    *,
    outcome: str,
    dose: str,
    unit: str | None = None,
    time: str | None = None,
    cohort: str | None = None,
    treated: str | None = None,
    covariates: Sequence[str] = (),
    cluster: str | None = None,
    weights: str | None = None,
    model: Literal["auto", "hirano-imbens", "cerulli"] = "auto",
    doses: Sequence[float] = (),
    dose_distribution: Literal["lognormal", "normal"] = "lognormal",
    degree: int = 2,
    interactions: Sequence[str] = (),
    unit_effects: bool = False,
    trends: bool = False,
    reps: int = 200,
    seed: int = 0,
) -> Result:
    """How the outcome responds to the size of the treatment.

    The curve is Hirano and Imbens' (2004) if its normality and balance tests pass, and otherwise
    Cerulli's (2015). Its rows are effects (`att_dose`), except that Hirano-Imbens without unit
    effects gives levels (`mean_outcome_dose`). The `att` row is always Cerulli's.

    Args:
        data: A cross-section, or one row for each unit and period.
        outcome: Column of the outcome.
        dose: Column of the dose. In a panel, zero or empty keeps the unit's dose from before.
        unit: Column of the unit, in a panel.
        time: Column of the period, which gets dummies.
        cohort: Column of the first treated period, 0 or empty for never.
        treated: Column of 0 and 1. Without it or `cohort`, a positive dose means treated.
        covariates: Columns that explain dose and outcome. Text columns are categories.
        cluster: Column of the clusters for standard errors; by default the unit.
        weights: Column of sampling weights.
        model: `auto` lets the tests choose.
        doses: Where to draw the curve, in the dose's unit; by default across the doses seen.
        dose_distribution: Of the dose given the covariates, for Hirano-Imbens.
        degree: Of Cerulli's polynomial in the dose.
        interactions: The covariates with which Cerulli's effect varies.
        unit_effects: Compare each unit with its own untreated rows, not with other units' levels.
        trends: Give each covariate its own slope in each period, so that a constant one matters
            under unit effects.
        reps: Bootstrap draws for Hirano-Imbens.
        seed: Seed of those draws.
    """
    is_panel = unit is not None and time is not None
    if (unit_effects or trends) and not is_panel:
        raise EstimationError("Unit effects and trends need a panel. Give `unit` and `time`.")
    _check_options(model, dose_distribution, degree, reps, seed)
    interactions = column_names(interactions)
    layout = lay_out_doses(
        data,
        outcome=outcome,
        dose=dose,
        unit=unit,
        time=time,
        cohort=cohort,
        treated=treated,
        covariates=(*column_names(covariates), *interactions),
        cluster=cluster,
        weights=weights,
    )
    seen = layout.numbers[dose][layout.numbers[dose] > 0]
    grid = _grid(doses, seen)
    drawn = grid[(grid >= seen.min()) & (grid <= seen.max())]

    controls = _with_trends(layout, time) if trends else layout.covariates
    baseline = controls if unit_effects else None
    cerulli = _or_refusal(
        lambda: Cerulli(layout, dose, controls, interactions, degree, unit_effects)
    )
    propensity = _or_refusal(
        lambda: HiranoImbens(layout, dose, dose_distribution == "lognormal", baseline)
    )
    chosen, reason = _choose(model, cerulli, propensity)

    details, notes = {"funnel": layout.funnel}, [reason, *layout.notes, *chosen.notes]
    if isinstance(propensity, HiranoImbens):
        details["tests"] = propensity.tests
    if isinstance(cerulli, Cerulli):
        details |= cerulli.details(drawn)
        overall = {**cerulli.average("att"), **cerulli.counts}
    else:
        overall = {"status": NOT_ESTIMABLE, "note": str(cerulli)}
    if is_panel and not unit_effects:
        notes.append("Without unit effects, lasting differences between units count as effects.")

    curve = chosen.curve(drawn) if isinstance(chosen, Cerulli) else chosen.curve(drawn, reps, seed)
    if (
        chosen is propensity
        and isinstance(cerulli, Cerulli)
        and _differ(curve, cerulli.curve(drawn))
    ):
        notes.append("Cerulli's curve has another shape, so the result depends on the model.")
    estimand = "att_dose" if chosen is cerulli or unit_effects else "mean_outcome_dose"
    rows = [
        {"estimand": "att", **overall},
        *({"estimand": estimand, **point, **chosen.counts} for point in curve),
        *(
            {"estimand": estimand, "dose": beyond, "status": NOT_ESTIMABLE, "note": BEYOND}
            for beyond in np.setdiff1d(grid, drawn)
        ),
    ]
    return Result("dose-response", effects_table(rows), details, tuple(notes))


def _check_options(model: str, distribution: str, degree: int, reps: int, seed: int) -> None:
    if model not in ("auto", "hirano-imbens", "cerulli"):
        raise EstimationError("`model` is auto, hirano-imbens or cerulli.")
    if distribution not in ("lognormal", "normal"):
        raise EstimationError("`dose_distribution` is lognormal or normal.")
    if degree not in range(1, 6):
        raise EstimationError("`degree` is a whole number from 1 to 5.")
    if reps < FEWEST_REPS or seed < 0:
        raise EstimationError(f"`reps` is at least {FEWEST_REPS}, and `seed` at least 0.")


def _with_trends(layout: Layout, time: str | None) -> tuple[Covariate, ...]:
    periods = [each for each in layout.covariates if each.name == time]
    others = [each for each in layout.covariates if each.name != time]
    return (*periods, *sample.by_period(layout, others))


def _grid(doses: Sequence[float], seen: np.ndarray) -> np.ndarray:
    if not np.ptp(seen):
        raise EstimationError("Every dose is the same. Estimate its one effect with twfe or cs.")
    grid = np.unique(np.asarray(doses, dtype=float))
    if not np.isfinite(grid).all():
        raise EstimationError("`doses` holds something that is not a number.")
    return grid if len(grid) else default_doses(seen)


def _or_refusal(fit: Callable[[], Model]) -> Model | EstimationError:
    try:
        return fit()
    except EstimationError as refusal:
        return refusal


def _choose(
    model: str, cerulli: Cerulli | EstimationError, propensity: HiranoImbens | EstimationError
) -> tuple[Cerulli | HiranoImbens, str]:
    """The model that draws the curve, and a sentence that says why."""
    if isinstance(propensity, EstimationError):
        if model == "hirano-imbens":
            raise propensity
        objection = str(propensity)
    else:
        objection = _failed_tests(propensity.tests)
        if model != "cerulli" and not objection:
            return propensity, "Hirano-Imbens was used: its normality and balance tests passed."
        if model == "hirano-imbens":
            return propensity, f"Hirano-Imbens was used, as asked. {objection}"
        if model == "auto" and isinstance(cerulli, EstimationError):
            return propensity, f"Hirano-Imbens was used, since Cerulli cannot be. {objection}"
    if isinstance(cerulli, EstimationError):
        raise cerulli if model == "cerulli" else EstimationError(f"{cerulli} {objection}")
    if model == "cerulli":
        return cerulli, "Cerulli was used, as asked."
    return cerulli, f"Cerulli was used in place of Hirano-Imbens. {objection}"


def _failed_tests(tests: pd.DataFrame) -> str:
    failures = [
        f"The {test} test of the propensity score fails (p = {p_value:.2g})."
        for test, p_value in tests.groupby("test", sort=False)["p_value"].min().items()
        if p_value < TEST_LEVEL
    ]
    return " ".join(failures)


def _differ(first: Sequence[dict[str, float]], second: Sequence[dict[str, float]]) -> bool:
    """Whether no shift up or down makes two curves' intervals overlap at every dose."""
    pairs = list(zip(first, second, strict=True))
    least_shift = max((a["conf_low"] - b["conf_high"] for a, b in pairs), default=0)
    most_shift = min((a["conf_high"] - b["conf_low"] for a, b in pairs), default=0)
    return least_shift > most_shift
