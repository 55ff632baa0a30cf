"""What each preset does with one subsample: its sample rules and its estimators' options."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from fne_platform.methods.evidence import PanelResult
from fne_platform.methods.layout import NEVER, Layout, Treatment
from fne_platform.methods.panel.callaway import Options, fit_callaway_santanna
from fne_platform.methods.panel.dynamic import fit_event_study
from fne_platform.methods.panel.extended import Model, fit_extended_twfe
from fne_platform.methods.panel.static import fit_twfe
from fne_platform.methods.result import EstimationError, Result
from fne_platform.settings.base import Preset
from fne_platform.settings.efficacy import Efficacy
from fne_platform.studies.rows import attempt_several, for_term


@dataclass(frozen=True)
class Estimation:
    """One estimator under one preset.

    Attributes:
        first_year: As in `Firms`, and so is `unlabelled`.
    """

    method: str
    preset: Preset
    settings: Efficacy
    seed: int
    first_year: Mapping[str, np.ndarray]
    unlabelled: Mapping[str, np.ndarray]

    @property
    def is_recommended(self) -> bool:
        return self.preset == "recommended"

    def run(
        self, layout: Layout, member: np.ndarray, sample: str, treatments: Sequence[str]
    ) -> dict[str, list[Result]]:
        """For each treatment, a result for each outcome of the layout.

        Static TWFE takes the treatments, which are then all of one kind, in one regression.
        """
        n_outcomes = 1 + len(layout.numbers)
        # Cut once, but inside each attempt, so that a refusal reaches every treatment's row.
        subsample = cache(partial(self.subsample, layout, member))
        if self.method == "twfe":
            fits = attempt_several(
                self.method, lambda: self._fit_together(subsample(), treatments), n_outcomes
            )
            return {name: [for_term(fit, name) for fit in fits] for name in treatments}

        def fit_alone(name: str) -> list[PanelResult]:
            return self._fit(self.under(subsample(), name), sample)

        return {
            name: attempt_several(self.method, partial(fit_alone, name), n_outcomes)
            for name in treatments
        }

    def subsample(self, layout: Layout, member: np.ndarray) -> Layout:
        """The rows in the mask. Recommended: without the firms financed at first sight."""
        if not member.any():
            raise EstimationError("No firm is in this subsample.")
        layout = layout.keep(member, "the firm is outside the subsample")
        if not self.is_recommended:
            return layout
        # Such a firm has no size or schooling from before its credit.
        early = replace(layout, treatments=(self._treatment(layout, "any"),)).treated_at_first_sight
        if not early.any():
            return layout
        note = f"Firms financed at first sight identify nothing: {early.sum():,} left out."
        layout = replace(layout, notes=(*layout.notes, note))
        return layout.keep(~early[layout.unit], "the firm is financed at first sight")

    def _treatment(self, layout: Layout, name: str) -> Treatment:
        years = self.first_year[name] if name in self.first_year else self.unlabelled[name]
        years = years[layout.units]
        return Treatment(name, np.where(years > 0, layout.clock.first_tick_from(years), NEVER))

    def under(self, layout: Layout, name: str) -> Layout:
        """The layout with one treatment. Recommended: a firm with other credit is no control."""
        own, first = self._treatment(layout, name).start, self._treatment(layout, "any").start
        if self.is_recommended:
            own = np.where(own == first, own, NEVER)
        if (own == NEVER).all():
            credit = "first credit" if self.is_recommended else "credit"
            raise EstimationError(f"No firm of this subsample is seen to get such {credit}.")
        if not self.is_recommended:
            return replace(layout, treatments=(Treatment(name, own),))
        other = Treatment("other", np.where(own == NEVER, first, NEVER))
        untouched = ~replace(layout, treatments=(other,)).treated()
        layout = replace(layout, treatments=(Treatment(name, own),))
        return layout.keep(untouched, "the firm's first credit was of another kind")

    def _fit_together(self, layout: Layout, names: Sequence[str]) -> list[PanelResult]:
        kind = names[0].partition(":")[0]
        if self.is_recommended and kind in self.unlabelled:
            names = [*names, kind]
        treatments = tuple(self._treatment(layout, name) for name in names)
        if all((treatment.start == NEVER).all() for treatment in treatments):
            raise EstimationError("No firm of this subsample is seen to get such credit.")
        return fit_twfe(replace(layout, treatments=treatments), trends=self.is_recommended)

    def _fit(self, layout: Layout, sample: str) -> list[PanelResult]:
        settings = self.settings
        # Controls fixed at their first value matter only through trends of their own.
        trends = self.is_recommended
        brief = sample != "all" and not settings.detail_subsamples
        lags = settings.lags if brief else None
        if self.method == "event-study":
            return fit_event_study(
                layout,
                trends=trends,
                leads=settings.leads,
                lags=settings.lags,
                ends="bin" if settings.bin_ends else "drop",
            )
        if self.method == "etwfe":
            model = Model(
                trends=trends,
                interact=False,
                unconditional=self.is_recommended,
                control=settings.control,
                leads=settings.leads,
                lags=lags,
                brief=brief,
            )
            return fit_extended_twfe(layout, model)
        options = Options(
            control=settings.control,
            estimator=settings.estimator,
            leads=settings.leads,
            lags=lags,
            reps=0 if brief else settings.band_reps,
            seed=self.seed,
            brief=brief,
        )
        return fit_callaway_santanna(layout, options)
