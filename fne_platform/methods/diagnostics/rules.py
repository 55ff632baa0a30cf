"""The rules of the grade. docs/trust.md states the same.

A comparison with NaN is false, so a figure that is not known breaks no rule. Where not knowing
is itself a flaw, a rule says so.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from fne_platform.methods.diagnostics.counterfactuals import Counterfactuals
from fne_platform.methods.diagnostics.evidence import SYNTHETIC_METHODS, Evidence
from fne_platform.methods.diagnostics.reasons import Language, Reason
from fne_platform.methods.panel.sample import FEW_CLUSTERS
from fne_platform.methods.result import NOT_ESTIMABLE, OK

SUPPORTED, FRAGILE, NOT_IDENTIFIED = ("supported", "fragile", "not identified")

# A false alarm only asks for caution, and a miss endorses a wrong number: hence the wide level of
# the two aimed tests. `make validate` measures what the levels cost together.
SHAPE_LEVEL = 0.08
JOINT_LEVEL = 0.05
DECISIVE_LEVEL = 0.001
EXIT_LEVEL = 0.01
MOST_UNSEEN_BIAS_SE = 10
MOST_GAP_SE = 2
FEWEST_TREATED_CLUSTERS = 3
MOST_UNMATCHED_SHARE = 0.1
MOST_IMBALANCE_SD = 0.25
MOST_ALREADY_TREATED_SHARE = 0.25
MOST_POOR_FIT_SHARE = 0.2
MOST_DONOR_WEIGHT = 0.8
MAJORITY = 0.5

# Their overall effect is the coefficient of one dummy, whatever the cohort.
STATIC_METHODS = ("twfe", "quantile")
_FATAL = {"no_estimate", "suppressed", "lone_treated", "pretrend_explains", "no_overlap", "no_fit"}


@dataclass(frozen=True)
class Verdict:
    """The rules that an effect breaks, the gravest first, and remarks that change no grade."""

    flags: tuple[Reason, ...]
    remarks: tuple[Reason, ...]

    @property
    def grade(self) -> str:
        if not self.flags:
            return SUPPORTED
        return NOT_IDENTIFIED if self.flags[0].name in _FATAL else FRAGILE

    def sentences(self, language: Language = "en") -> list[str]:
        return [reason.in_words(language) for reason in (*self.flags, *self.remarks)]


def judge(evidence: Evidence) -> Verdict:
    effect = evidence.effect
    if effect.status != OK:
        name = "no_estimate" if effect.status == NOT_ESTIMABLE else "suppressed"
        return Verdict((_because(name, note=effect.note),), ())
    flags = [] if effect.has_interval else [_because("no_interval")]
    if effect.method in SYNTHETIC_METHODS:
        assert evidence.counterfactuals is not None
        flags += _counterfactuals(evidence.counterfactuals, effect.std_error > 0)
    else:
        flags += [*_trends(evidence), *_sample(evidence), *_comparisons(evidence)]
    flags.sort(key=lambda flag: flag.name not in _FATAL)
    return Verdict(tuple(flags), tuple(_remarks(evidence, is_supported=not flags)))


def has_few_clusters(evidence: Evidence) -> bool:
    """Whether the usual errors are unreliable."""
    return _few_treated(evidence) or _few_controls(evidence)


def _few_treated(evidence: Evidence) -> bool:
    effect = evidence.effect
    return effect.n_treated_clusters < FEW_CLUSTERS or effect.n_clusters < 2 * FEW_CLUSTERS


def _few_controls(evidence: Evidence) -> bool:
    return evidence.overlap is not None and evidence.overlap.effective_controls < FEW_CLUSTERS


def _because(name: str, **figures: Any) -> Reason:
    return Reason(name, figures)


def _trends(evidence: Evidence) -> Iterator[Reason]:
    if (tests := evidence.pretrends) is None:
        yield _because("untested")
        return
    unexplained = abs(tests.effect) - tests.continued_drift
    is_decisive = tests.p_value < DECISIVE_LEVEL and not has_few_clusters(evidence)
    if is_decisive and unexplained <= MOST_GAP_SE * tests.effect_error:
        yield _because("pretrend_explains", p=tests.p_value)
    elif tests.p_value < JOINT_LEVEL:
        yield _because("pretrend", p=tests.p_value)
    # The two shapes resemble each other, so only the likelier is named.
    if tests.trend_p_value < SHAPE_LEVEL and tests.trend_p_value <= tests.dip_p_value:
        bias = tests.trend * tests.horizon
        yield _because("trend", trend=tests.trend, p=tests.trend_p_value, bias=bias)
    elif tests.dip_p_value < SHAPE_LEVEL:
        yield _because("dip", p=tests.dip_p_value)
    unseen = tests.detectable_trend(SHAPE_LEVEL) * tests.horizon
    if unseen > MOST_UNSEEN_BIAS_SE * tests.effect_error > 0:
        yield _because("weak_test", bias_se=unseen / tests.effect_error)


def _sample(evidence: Evidence) -> Iterator[Reason]:
    effect, survival = evidence.effect, evidence.survival
    if effect.n_treated_clusters < FEWEST_TREATED_CLUSTERS:
        yield _because("lone_treated", count=effect.n_treated_clusters)
    elif _few_treated(evidence):
        yield _because("few_clusters", count=effect.n_treated_clusters, total=effect.n_clusters)
    if survival is not None and survival.p_value < EXIT_LEVEL:
        yield _because("unequal_exit", points=100 * survival.effect, p=survival.p_value)


def _comparisons(evidence: Evidence) -> Iterator[Reason]:
    is_benchmark = evidence.effect.method == "cs"
    if (overlap := evidence.overlap) is not None:
        if is_benchmark and overlap.unmatched_share > MAJORITY:
            yield _because("no_overlap", share=overlap.unmatched_share)
        elif overlap.unmatched_share > MOST_UNMATCHED_SHARE:
            yield _because("poor_overlap", share=overlap.unmatched_share)
        if _few_controls(evidence):
            yield _because("few_controls", count=overlap.effective_controls)
        # Plain regression weights nobody, so its imbalance is that of the raw data.
        if evidence.imbalance_sd > MOST_IMBALANCE_SD and not np.isnan(overlap.max_propensity):
            yield _because("imbalance", gap=evidence.imbalance_sd)
    if evidence.already_treated_share > MOST_ALREADY_TREATED_SHARE:
        yield _because("already_treated", share=evidence.already_treated_share)
    if (gap := abs(evidence.rival_gap_se)) > MOST_GAP_SE:
        rival = "ETWFE" if is_benchmark else "Callaway-Sant'Anna"
        yield _because("disagreement", rival=rival, estimate=evidence.rival[0], gap=gap)


def _counterfactuals(cases: Counterfactuals, has_error: bool) -> Iterator[Reason]:
    if cases.poor_fit_share > MAJORITY:
        yield _because("no_fit", share=cases.poor_fit_share)
    elif cases.poor_fit_share > MOST_POOR_FIT_SHARE:
        yield _because("poor_fit", share=cases.poor_fit_share)
    if cases.perfect_fit_share > MAJORITY:
        yield _because("perfect_fit", share=cases.perfect_fit_share)
    if cases.largest_weight > MOST_DONOR_WEIGHT:
        yield _because("one_donor", share=cases.largest_weight)
    if cases.donor_shift_se > MOST_GAP_SE:
        yield _because("donor_shift", gap=cases.donor_shift_se)
    if cases.gap_trend_p_value < SHAPE_LEVEL and abs(cases.gap_trend_se) > 1:
        yield _because("gap_trend", p=cases.gap_trend_p_value, gap=abs(cases.gap_trend_se))
    if abs(cases.false_start_se) > MOST_GAP_SE:
        yield _because("false_start", gap=abs(cases.false_start_se))
    elif np.isnan(cases.false_start_se) and has_error:
        yield _because("no_false_start")


def _remarks(evidence: Evidence, is_supported: bool) -> Iterator[Reason]:
    tests = evidence.pretrends
    if is_supported:
        yield _because("tracks") if tests is None else _because("parallel", p=tests.p_value)
    if evidence.resampled is not None:
        yield _because(evidence.resampled.kind, p=evidence.resampled.p_value)
    if tests is None:
        return
    if is_supported:
        trend = tests.detectable_trend(SHAPE_LEVEL)
        yield _because("power", trend=trend, bias=trend * tests.horizon)
    if np.isnan(evidence.breakdown):
        yield _because("no_breakdown")
    else:
        yield _because(
            "breakdown" if evidence.breakdown else "holds_zero", value=evidence.breakdown
        )
