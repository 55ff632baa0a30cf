"""Machado and Santos Silva's (2019) model, y = α + x'β + (δ + x'γ) ε, fitted by moments.

Influence functions follow Rios-Avila, Siles and Canavire-Bacarreza (2024).
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from fne_platform.methods.distribution.regression import Regression
from fne_platform.methods.distribution.sample import cluster_sums
from fne_platform.methods.layout import Layout


@dataclass(frozen=True)
class Estimate:
    """A number, and each cluster's share of its error."""

    value: float
    influence: np.ndarray

    @property
    def std_error(self) -> float:
        return float(np.linalg.norm(self.influence))


class LocationScale:
    """The fitted model.

    Attributes:
        location: β, in the order of the regression's names.
        scale: γ, in the same order.
        nonpositive_share: Of the rows, those whose fitted scale δ + x'γ is zero or less.
    """

    def __init__(self, layout: Layout, regression: Regression) -> None:
        self._layout, self.regression = layout, regression
        weights = regression.weights
        self.location, residuals = regression.fit(layout.outcome)
        self.scale, fitted_scale = _fit_scale(regression, np.abs(residuals))

        # Every unit with two rows has errors of ±1, and a unit fitted exactly has 0 / 0. Rounding
        # noise must not decide how they rank.
        noise = 1e-10 * np.abs(residuals).mean()
        self.nonpositive_share = float(np.mean(fitted_scale <= noise))
        defined = np.abs(fitted_scale) > noise
        self._errors = np.divide(residuals, fitted_scale, out=np.zeros(len(weights)), where=defined)
        self._errors.round(9, out=self._errors)
        self._sorted_errors, self._cumulative = _distribution(self._errors, layout.weights)

        positive = residuals >= -noise
        signs = 2 * (positive - weights @ positive / weights.sum())
        self._residuals, self._scale_residuals = residuals, residuals * signs - fitted_scale
        total_scale = weights @ fitted_scale or 1.0
        self._scale_shares = weights * fitted_scale / total_scale
        self._cluster_scale_shares = cluster_sums(layout, self._scale_shares)
        self._cluster_spread = cluster_sums(layout, weights * self._scale_residuals) / total_scale
        self._effective_rows = weights.sum() ** 2 / (weights @ weights)

    def coefficients(self, name: str) -> tuple[Estimate, Estimate]:
        """A regressor's effects on location and on scale."""
        position = self.regression.names.index(name)
        on_rows = self.regression.row_weights(name)
        return (
            Estimate(
                self.location[position], cluster_sums(self._layout, on_rows * self._residuals)
            ),
            Estimate(
                self.scale[position], cluster_sums(self._layout, on_rows * self._scale_residuals)
            ),
        )

    def error_quantile(self, level: float) -> Estimate:
        """q(τ), the quantile of ε."""
        bandwidth = _hall_sheather(level, self._effective_rows)
        low, high = max(level - bandwidth, 0), min(level + bandwidth, 1)
        below, value, above = self._order_statistics(np.array([low, level, high]))
        sparsity = (above - below) / (high - low)
        covered = cluster_sums(self._layout, self._scale_shares * (self._errors <= value))
        shortfall = level * self._cluster_scale_shares - covered
        # The location residuals would enter too, but they sum to zero in each unit.
        return Estimate(value, sparsity * shortfall - value * self._cluster_spread)

    def _order_statistics(self, levels: np.ndarray) -> np.ndarray:
        """Where a level falls between two rows, the upper one, as in Stata's `qreg`."""
        positions = np.searchsorted(self._cumulative[:-1], levels + 1e-11, side="right")
        return self._sorted_errors[positions]


def quantile_coefficient(location: Estimate, scale: Estimate, quantile: Estimate) -> Estimate:
    """β + q(τ) γ."""
    return Estimate(
        location.value + quantile.value * scale.value,
        location.influence + quantile.value * scale.influence + scale.value * quantile.influence,
    )


def _fit_scale(regression: Regression, distances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The coefficients and the fitted values, unit effects included."""
    coefficients, unexplained = regression.fit(distances)
    return coefficients, distances - unexplained


def _distribution(values: np.ndarray, weights: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """The values in order, and the share of weight up to each."""
    if weights is None:
        return np.sort(values), np.arange(1, len(values) + 1) / len(values)
    order = np.argsort(values)
    return values[order], np.cumsum(weights[order]) / weights.sum()


def _hall_sheather(level: float, n_rows: float) -> float:
    z = ndtri(level)
    squared_density = np.exp(-(z**2)) / (2 * np.pi)
    return (1.5 * ndtri(0.975) ** 2 * squared_density / (2 * z**2 + 1) / n_rows) ** (1 / 3)
