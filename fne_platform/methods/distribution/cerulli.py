"""Cerulli's (2015) regression on a treatment and a polynomial in its dose."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fne_platform.methods.distribution import sample
from fne_platform.methods.distribution.inference import inference
from fne_platform.methods.distribution.regression import Regression
from fne_platform.methods.layout import Covariate, Layout, design_matrix
from fne_platform.methods.result import EstimationError


class Cerulli:
    """y = x'δ + D [ATE + (z − mean z)'λ + h(t) − mean h] + e, with t the dose from 0 to 100.

    Args:
        dose_name: Of the layout's numbers, the dose; zero where a row is untreated.
        controls: x.
        interactions: The names of z, the covariates with which the effect varies.
        degree: Of the polynomial h.

    Attributes:
        counts: Rows and units used, as columns of a table of effects.
    """

    def __init__(
        self,
        layout: Layout,
        dose_name: str,
        controls: Sequence[Covariate],
        interactions: Sequence[str],
        degree: int,
        unit_effects: bool,
    ) -> None:
        dose, weights = layout.numbers[dose_name], sample.row_weights(layout)
        treated = dose > 0
        if treated.all():
            raise EstimationError("No row is untreated, so no effect of being treated can be seen.")
        self._to_percent, self._powers = 100 / dose.max(), np.arange(1, degree + 1)
        modifiers, names = design_matrix(
            [each for each in layout.covariates if each.name in interactions], layout.n_rows
        )
        self._terms = [
            "(treated)",
            *(f"(treated × {name})" for name in names),
            *(f"(treated × dose^{power})" for power in self._powers),
        ]
        # The effect on a row is its `traits`, less their means, times the coefficients.
        polynomial = np.vander(dose * self._to_percent, degree + 1, increasing=True).T
        traits = np.vstack([polynomial[0], modifiers.T, polynomial[1:]])
        self._means = np.append(0, np.average(traits[1:], axis=1, weights=weights))
        traits -= self._means[:, None]
        self._averages = {
            name: traits @ (weights * rows) / (weights * rows).sum()
            for name, rows in (("ate", True), ("att", treated), ("atu", ~treated))
        }
        traits *= treated

        self._regression = Regression(
            [*controls, *map(Covariate, self._terms, traits)],
            weights,
            layout.first_row if unit_effects else None,
        )
        self._require_identified(degree, unit_effects)
        coefficients, residuals = self._regression.fit(layout.outcome)
        self._coefficients = coefficients[-len(self._terms) :]
        self._freedom = sample.count_clusters(layout) - 1
        self._covariance = self._cluster_covariance(layout, residuals, unit_effects)
        self.counts, self.notes = self._describe(layout, dose, unit_effects)

    def average(self, over: str) -> dict[str, float]:
        """The mean effect on all rows (`ate`), the treated (`att`) or the untreated (`atu`)."""
        return self._contrast(self._averages[over])

    def curve(self, doses: np.ndarray) -> list[dict[str, float]]:
        return [{"dose": dose, **self._effect(dose)} for dose in doses]

    def details(self, doses: np.ndarray) -> dict[str, pd.DataFrame]:
        unit_vectors = zip(self._terms, np.eye(len(self._terms)), strict=True)
        return {
            "coefficients": pd.DataFrame(
                [{"term": term, **self._contrast(vector)} for term, vector in unit_vectors]
            ),
            "averages": pd.DataFrame(
                [{"estimand": over, **self.average(over)} for over in self._averages]
            ),
            "slopes": pd.DataFrame([{"dose": dose, **self._slope(dose)} for dose in doses]),
        }

    def _effect(self, dose: float) -> dict[str, float]:
        """The mean effect on the treated had they all got this dose."""
        traits, degree = self._averages["att"].copy(), len(self._powers)
        traits[-degree:] = (dose * self._to_percent) ** self._powers - self._means[-degree:]
        return self._contrast(traits)

    def _slope(self, dose: float) -> dict[str, float]:
        """The derivative of the effect, for each unit of the dose as given."""
        traits = np.zeros(len(self._terms))
        derivatives = self._powers * (dose * self._to_percent) ** (self._powers - 1)
        traits[-len(self._powers) :] = derivatives * self._to_percent
        return self._contrast(traits)

    def _contrast(self, traits: np.ndarray) -> dict[str, float]:
        variance = max(traits @ self._covariance @ traits, 0)
        return inference(traits @ self._coefficients, np.sqrt(variance), self._freedom)

    def _require_identified(self, degree: int, unit_effects: bool) -> None:
        lost = [term for term in self._terms if not self._regression.identifies(term)]
        if self._terms[0] in lost:
            problem = "never changes within a unit, or " if unit_effects else ""
            raise EstimationError(
                f"Being treated {problem}follows from the periods and covariates. Its effect needs "
                "untreated rows that are like the treated ones."
            )
        if set(lost) & set(self._terms[-degree:]):
            raise EstimationError(
                f"The doses differ too little for a polynomial of degree {degree}, which needs "
                f"{degree + 1} different ones. Lower `degree`, or estimate one effect with twfe."
            )
        if lost:
            raise EstimationError(
                f"The interaction {lost[0]} does not vary among both treated and untreated rows. "
                "Take it out of `interactions`."
            )

    def _cluster_covariance(
        self, layout: Layout, residuals: np.ndarray, unit_effects: bool
    ) -> np.ndarray:
        n_rows, rank = layout.n_rows, self._regression.rank
        if n_rows <= rank + (layout.n_units if unit_effects else 1):
            raise EstimationError("There are as many coefficients as rows. Use fewer covariates.")
        scores = np.array(
            [
                sample.cluster_sums(layout, self._regression.row_weights(term) * residuals)
                for term in self._terms
            ]
        )
        small_sample = (self._freedom + 1) / self._freedom * (n_rows - 1) / (n_rows - rank - 1)
        return small_sample * scores @ scores.T

    def _describe(
        self, layout: Layout, dose: np.ndarray, unit_effects: bool
    ) -> tuple[dict[str, int], list[str]]:
        share = sample.treated_share(layout, dose > 0)
        # Under unit effects, a unit tells of its dose only if that changes.
        lowest = np.minimum.reduceat(dose, layout.first_row) if unit_effects else 0
        informative = np.maximum.reduceat(dose, layout.first_row) > lowest
        counts = {
            "n_obs": layout.n_rows,
            "n_treated": int(informative.sum()),
            "n_control": int((share == 0).sum()),
        }
        return counts, [
            *sample.dropped_covariate_notes(layout, self._regression),
            *sample.few_treated_notes(layout, informative),
        ]
