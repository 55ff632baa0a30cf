"""Hirano and Imbens' (2004) dose-response curve, from a generalized propensity score."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtr

from fne_platform.methods.distribution import sample
from fne_platform.methods.distribution.propensity import (
    FEWEST_UNITS,
    balance_statistics,
    fit_dose_model,
    least_squares,
    normality_test,
)
from fne_platform.methods.distribution.regression import Regression
from fne_platform.methods.layout import Covariate, Layout, design_matrix
from fne_platform.methods.panel.inference import band_factor, standard_errors, tabulate
from fne_platform.methods.panel.sample import require_clusters
from fne_platform.methods.result import EstimationError

BAND_DRAWS = 1000


class HiranoImbens:
    """The model of a layout's treated rows.

    Args:
        dose_name: Of the layout's numbers, the dose; zero where a row is untreated.
        log_dose: Whether the normal model is of the dose's logarithm.
        baseline: With unit effects, the regressors that predict an untreated outcome. The curve
            is then of the gain over that prediction. None leaves the outcome as it is.

    Attributes:
        tests: Those of normality and balance, with their p-values.
        notes: What a reader must know.
    """

    def __init__(
        self, layout: Layout, dose_name: str, log_dose: bool, baseline: Sequence[Covariate] | None
    ) -> None:
        self._panel, self._dose_name, self._baseline = layout, dose_name, baseline
        self._transform = np.log if log_dose else np.asarray
        treated = layout.numbers[dose_name] > 0
        self._used = treated if baseline is None else treated & _comparable(layout, ~treated)
        if not self._used.any():
            raise EstimationError("No treated row has untreated ones in both its unit and period.")
        self._layout = layout.keep(self._used, "the row does not enter the propensity score")
        require_clusters(sample.n_clusters(self._layout))
        self._dose = self._layout.numbers[dose_name]
        self.tests = self._test()
        self.notes = sample.few_treated_notes(self._layout, np.ones(self._layout.n_units, bool))
        if lost := int((treated & ~self._used).sum()):
            self.notes.append(
                f"Treated rows left out of the curve for want of untreated ones in their unit or "
                f"period: {lost:,}."
            )

    def curve(self, doses: np.ndarray, reps: int, seed: int) -> pd.DataFrame:
        """The mean outcome at each dose, with pointwise intervals and a uniform band.

        Draws give random weights to clusters, so that no rare category ever drops out of one.
        """
        outcome = self._layout.outcome
        if self._baseline is not None:
            untreated = self._panel.numbers[self._dose_name] == 0
            outcome = _gains(self._panel, self._baseline, untreated)[self._used]
        design, _ = _design(self._layout.covariates, self._layout.n_rows)
        weights = sample.row_weights(self._layout)
        cluster, rng = self._clusters_by_content(), np.random.default_rng(seed)
        multipliers = (rng.exponential(size=cluster.max() + 1)[cluster] for _ in range(reps))
        means = self._means(doses, design, outcome, weights)
        draws = np.array([self._means(doses, design, outcome, weights * m) for m in multipliers])

        covariance = np.atleast_2d(np.cov(draws, rowvar=False))
        are_levels = self._baseline is None
        about = {
            "estimand": "mean_outcome_dose" if are_levels else "att_dose",
            "n_obs": self._layout.n_rows,
            "n_treated": self._layout.n_units,
        }
        table = tabulate(
            [about | {"dose": dose} for dose in doses],
            means,
            standard_errors(covariance),
            band_factors=np.full(len(doses), band_factor(covariance, BAND_DRAWS, rng)),
        )
        # Whether a level is zero is no question that anyone asks.
        return table.assign(p_value=np.nan) if are_levels else table

    def _test(self) -> pd.DataFrame:
        """Normality of the dose model's errors, and the balance of each covariate.

        They use each unit's first row, unweighted: its later rows mostly repeat its dose, and
        would count as fresh evidence.
        """
        rows = self._layout.first_row
        design, names = _design([each.take(rows) for each in self._layout.covariates], len(rows))
        if len(rows) < FEWEST_UNITS + len(names):
            raise EstimationError(
                f"The propensity score needs at least {FEWEST_UNITS + len(names)} treated units "
                "with these covariates."
            )
        modelled = self._transform(self._dose[rows])
        model = fit_dose_model(design, modelled, np.ones(len(rows)))
        _require_curve_identified(self._dose[rows], model.score(modelled))
        normality = normality_test((modelled - model.means) / model.sigma)
        balance = balance_statistics(design[:, 1:], modelled, model)
        # Bonferroni: with dozens of comparisons, one would otherwise nearly always fail.
        comparisons = balance.size
        return pd.DataFrame(
            [("normality", None, *normality)]
            + [
                ("balance", name, worst, min(2 * ndtr(-worst) * comparisons, 1))
                for name, worst in zip(names, np.abs(balance).max(axis=0), strict=True)
            ],
            columns=["test", "covariate", "statistic", "p_value"],
        )

    def _means(
        self, doses: np.ndarray, design: np.ndarray, outcome: np.ndarray, weights: np.ndarray
    ) -> np.ndarray:
        weights = weights / weights.mean()
        modelled = self._transform(self._dose)
        model = fit_dose_model(design, modelled, weights)
        score = model.score(modelled)
        regressors = _outcome_regressors(self._dose, score, score**2)
        coefficients = least_squares(regressors, outcome, weights)

        scores = map(model.score, self._transform(doses))
        moments = np.array([(weights @ each, weights @ each**2) for each in scores]) / len(weights)
        return _outcome_regressors(doses, *moments.T) @ coefficients

    def _clusters_by_content(self) -> np.ndarray:
        """Each row's cluster, numbered so that a draw does not depend on the units' labels."""
        layout = self._layout
        keys = [sample.cluster_sums(layout, values) for values in (layout.outcome, self._dose)]
        rank = np.argsort(np.lexsort(np.array(keys, dtype=np.float32)))
        return rank[layout.unit if layout.cluster is None else layout.cluster[layout.unit]]


def _comparable(layout: Layout, untreated: np.ndarray) -> np.ndarray:
    """Whether a row's unit has an untreated row, and its period too."""
    by_unit, by_period = (np.bincount(key, untreated) > 0 for key in (layout.unit, layout.period))
    return by_unit[layout.unit] & by_period[layout.period]


def _gains(layout: Layout, regressors: Sequence[Covariate], untreated: np.ndarray) -> np.ndarray:
    """Outcomes less what unit effects and regressors, fitted to the untreated rows, predict."""
    # Negligible rather than zero weights keep the means of always treated units defined.
    weights = sample.row_weights(layout) * np.where(untreated, 1, 1e-30)
    return Regression(regressors, weights, layout.first_row).fit(layout.outcome)[1]


def _design(covariates: Sequence[Covariate], n_rows: int) -> tuple[np.ndarray, list[str]]:
    """A constant and the centred covariates that are not collinear, with the latter's names."""
    regression = Regression(covariates, np.ones(n_rows))
    columns, names = design_matrix(covariates, n_rows)
    kept = [position for position, name in enumerate(names) if regression.identifies(name)]
    centred = columns[:, kept] - columns[:, kept].mean(axis=0)
    return np.column_stack([np.ones(n_rows), centred]), [names[position] for position in kept]


def _outcome_regressors(dose: np.ndarray, score: np.ndarray, squared: np.ndarray) -> np.ndarray:
    return np.array([np.ones(len(dose)), dose, dose**2, score, squared, dose * score]).T


def _require_curve_identified(dose: np.ndarray, score: np.ndarray) -> None:
    regressors = _outcome_regressors(dose, score, score**2)
    if np.linalg.cond(regressors / np.linalg.norm(regressors, axis=0)) > 1e6:
        raise EstimationError("The doses differ too little to tell dose from propensity score.")
