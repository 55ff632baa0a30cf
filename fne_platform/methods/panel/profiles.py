"""Distinct combinations of covariates.

Sums over a million units reduce to sums over a few thousand profiles when covariates are
discrete. A continuous covariate makes each row its own profile, and the same code serves.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fne_platform.methods.layout import Covariate


@dataclass(frozen=True)
class Profiles:
    """Regressors in a well-conditioned form with the same span.

    Attributes:
        code: For each row, its profile.
        matrix: Profiles × regressors, a constant first. A regressor with two values is coded
            0 and 1, and any other is standardised. Profiles with the same dummies are neighbours.
        names: Of the regressors after the constant.
        is_dummy: For each regressor, whether it is coded 0 and 1.
    """

    code: np.ndarray
    matrix: np.ndarray
    names: tuple[str, ...]
    is_dummy: np.ndarray

    def categories(self) -> np.ndarray:
        """Rows of coefficients, each of which turns the regressors into a category's indicator.

        Neighbouring dummies that exclude one another are read as one factor, so that its
        omitted level is a category too.
        """
        identity = np.eye(self.matrix.shape[1])
        factors: list[list[int]] = []
        together = self.matrix.T @ self.matrix
        for column in np.flatnonzero(self.is_dummy).tolist():
            if not factors or together[column, factors[-1]].any():
                factors.append([])
            factors[-1].append(column)
        omitted = [identity[0] - identity[factor].sum(axis=0) for factor in factors]
        return np.vstack([identity[self.is_dummy], *omitted])

    def spread(self) -> np.ndarray:
        """Each regressor's standard deviation over rows."""
        share = np.bincount(self.code) / len(self.code)
        second = np.einsum("p,pk,pk->k", share, self.matrix, self.matrix)
        return np.sqrt(np.maximum(second - (share @ self.matrix) ** 2, 0))


def find_profiles(covariates: Sequence[Covariate], n_rows: int) -> Profiles:
    code = _combine(covariates, n_rows)
    example = np.zeros(code.max() + 1, dtype=np.intp)
    if covariates:
        example[code] = np.arange(n_rows)
    regressors = [pair for covariate in covariates for pair in covariate.take(example).regressors()]
    is_binary = [((v == v.min()) | (v == v.max())).all() for _, v in regressors]
    dummies = {j: v != v.min() for j, (_, v) in enumerate(regressors) if is_binary[j]}

    order = np.lexsort([np.zeros(len(example), dtype=bool), *dummies.values()])
    columns = np.ones((1 + len(regressors), len(example)))
    for j, (_, values) in enumerate(regressors):
        columns[1 + j] = (dummies[j] if is_binary[j] else _standardised(values))[order]
    return Profiles(
        code=np.argsort(order)[code] if covariates else code,
        matrix=np.ascontiguousarray(columns.T),
        names=tuple(name for name, _ in regressors),
        is_dummy=np.array([False, *is_binary]),
    )


def _standardised(values: np.ndarray) -> np.ndarray:
    values = values.astype(float)
    return (values - values.mean()) / values.std()


def _combine(covariates: Sequence[Covariate], n_rows: int) -> np.ndarray:
    """Numbers the distinct rows from 0, reading each covariate as one digit of a number."""
    code, size = np.zeros(n_rows, dtype=np.int32), 1
    for covariate in covariates:
        digit, base = _digits(covariate.values)
        if size * base >= 2**62:
            code, size = _renumber(code)
        if size * base >= 2**31:
            code = code.astype(np.int64, copy=False)
        code *= base
        code += digit
        size *= base
    return _renumber(code)[0] if covariates else code


def _digits(values: np.ndarray) -> tuple[np.ndarray, int]:
    if values.dtype.kind in "bi" and values.min() >= 0 and values.max() < 2**10:
        return values, int(values.max()) + 1
    return _renumber(values)


def _renumber(values: np.ndarray) -> tuple[np.ndarray, int]:
    codes, distinct = pd.factorize(values)
    return codes, len(distinct)
