"""Weighted least squares on millions of rows, without a matrix of dummies."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from fne_platform.methods.layout import Covariate

# A regressor counts as collinear when the earlier ones leave less than this share of its square.
COLLINEAR = 1e-10


class Regression:
    """A factorised design that fits any number of outcomes.

    Dummies are held once for each cell, that is, each combination of categories that occurs.
    They come first among the coefficients, then the numeric regressors in the order given. Of
    collinear regressors the later one is dropped, and its coefficient is zero.

    Args:
        weights: One for each row. A row of weight zero is predicted but not fitted.
        first_rows: Where each group of adjacent rows begins. Each group has its own intercept;
            by default all rows form one.

    Attributes:
        names: Of the coefficients.
        kept: Whether each is identified.
    """

    def __init__(
        self,
        regressors: Sequence[Covariate],
        weights: np.ndarray,
        first_rows: np.ndarray | None = None,
    ) -> None:
        self.weights = weights
        self._first_rows = np.zeros(1, dtype=int) if first_rows is None else first_rows
        self._sizes = np.diff(self._first_rows, append=len(weights))
        self._group_weights = np.add.reduceat(weights, self._first_rows)

        varying = [regressor for regressor in regressors if self.varies(regressor.values)]
        categories = [regressor for regressor in varying if regressor.levels is not None]
        self._numeric = [regressor for regressor in varying if regressor.levels is None]
        self._cell, self._dummies, self.names = _cells(categories, len(weights))
        self.names += [regressor.name for regressor in self._numeric]
        self._columns = np.empty((len(self._numeric), len(weights)))
        for column, regressor in zip(self._columns, self._numeric, strict=True):
            column[:] = self.demean(regressor.values)
        gram, sizes = self._gram()
        self._scales = np.where(sizes > 0, sizes, 1) ** -0.5
        self.kept, self._inverse = _invert(gram, self._scales)

    @property
    def rank(self) -> int:
        return int(self.kept.sum())

    def identifies(self, name: str) -> bool:
        return name in self.names and bool(self.kept[self.names.index(name)])

    def demean(self, values: np.ndarray) -> np.ndarray:
        means = np.add.reduceat(self.weights * values, self._first_rows) / self._group_weights
        return values - np.repeat(means, self._sizes)

    def fit(self, outcome: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The coefficients and the residuals."""
        within = self.demean(outcome)
        coefficients = self._inverse @ self._cross(self.weights * within)
        return coefficients, within - self.predict(coefficients)

    def predict(self, coefficients: np.ndarray) -> np.ndarray:
        """Regressors times coefficients, less the mean of each group."""
        on_dummies, on_numbers = np.split(coefficients, [self._dummies.shape[1]])
        return self.demean((self._dummies @ on_dummies)[self._cell]) + on_numbers @ self._columns

    def row_weights(self, name: str) -> np.ndarray:
        """The weights with which a coefficient sums the outcomes of the rows."""
        return self.weights * self.predict(self._inverse[self.names.index(name)])

    def sources(self, on_fitted: np.ndarray) -> np.ndarray:
        """The weights with which a weighted sum of fitted values sums the outcomes."""
        by_group = np.add.reduceat(on_fitted, self._first_rows) / self._group_weights
        through_means = self.weights * np.repeat(by_group, self._sizes)
        coefficients = self._inverse @ self._cross(on_fitted - through_means)
        return through_means + self.weights * self.predict(coefficients)

    def predictable(self) -> np.ndarray:
        """Whether the rows that have weight determine each row's fitted value.

        They do if they recover, for that row, an arbitrary combination of the regressors.
        """
        arbitrary = np.random.default_rng(0).uniform(1, 2, len(self.names))
        probe = self.predict(arbitrary * self._scales)
        return np.abs(self.fit(probe)[1]) <= 1e-6 * np.abs(probe).max()

    def varies(self, values: np.ndarray) -> bool:
        """Whether the values change within some group."""
        changes = values[1:] != values[:-1]
        changes[self._first_rows[1:] - 1] = False
        return bool(changes.any())

    def _cross(self, values: np.ndarray) -> np.ndarray:
        """The regressors' products with values that sum to zero in each group."""
        by_cell = np.bincount(self._cell, values)
        return np.concatenate([by_cell @ self._dummies, self._columns @ values])

    def _gram(self) -> tuple[np.ndarray, np.ndarray]:
        """The demeaned regressors' cross-products, and the size against which each is judged."""
        dummies, count = self._dummies, self._dummies.shape[1]
        shares = self.weights / np.repeat(np.sqrt(self._group_weights), self._sizes)
        bounds = np.append(self._first_rows, len(shares))
        by_group = sparse.csr_array((shares, self._cell, bounds))
        cell_weights = np.bincount(self._cell, self.weights)
        # Of the two orders of multiplying, take the one whose intermediate product is smaller.
        if self._sizes.max() > dummies.shape[1]:
            sums = by_group @ dummies
            between = sums.T @ sums
        else:
            between = dummies.T @ (by_group.T @ by_group) @ dummies
        total = dummies.T @ (dummies * cell_weights[:, None])

        gram = np.empty((len(self.names), len(self.names)))
        gram[:count, :count] = (total - between).toarray()
        weighted = self._columns * self.weights
        gram[count:, count:] = weighted @ self._columns.T
        by_cell = [np.bincount(self._cell, column) for column in weighted]
        gram[count:, :count] = np.reshape(by_cell, (-1, dummies.shape[0])) @ dummies
        gram[:count, count:] = gram[count:, :count].T
        # What demeaning leaves of a regressor may be rounding alone, so its level counts too.
        levels = [self.weights @ np.square(each.values, dtype=float) for each in self._numeric]
        sizes = gram.diagonal()[count:] + 1e-12 * np.array(levels)
        return gram, np.concatenate([total.diagonal(), sizes])


def _cells(
    categories: Sequence[Covariate], n_rows: int
) -> tuple[np.ndarray, sparse.csr_array, list[str]]:
    """Each row's cell, the cells' dummies for every level but the first seen, and their names."""
    cell = np.zeros(n_rows, dtype=np.int64)
    for category in categories:
        if (int(cell.max()) + 1) * len(category.levels or ()) > n_rows:
            cell = pd.factorize(cell)[0]
        cell = cell * len(category.levels or ()) + category.values
    occurs = np.bincount(cell) > 0
    cell = (np.cumsum(occurs) - 1)[cell]
    example = np.empty(occurs.sum(), dtype=int)
    example[cell] = np.arange(n_rows)

    blocks, names = [sparse.csr_array((len(example), 0))], []
    for category in categories:
        seen, codes = np.unique(category.values[example], return_inverse=True)
        blocks.append(sparse.eye_array(len(seen), len(seen) - 1, k=-1, format="csr")[codes])
        names += [f"{category.name}={(category.levels or ())[code]}" for code in seen[1:]]
    return cell, sparse.hstack(blocks, format="csr"), names


def _invert(gram: np.ndarray, scales: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which regressors add to those before them, and their inverse, with zeros for the rest."""
    scale = np.outer(scales, scales)
    scaled, cholesky = gram * scale, np.zeros_like(gram)
    for k in range(len(gram)):
        unexplained = scaled[k:, k] - cholesky[k:, :k] @ cholesky[k, :k]
        if unexplained[0] > COLLINEAR:
            cholesky[k:, k] = unexplained / np.sqrt(unexplained[0])
    kept = cholesky.diagonal() > 0
    inverse, block = np.zeros_like(gram), np.ix_(kept, kept)
    inverse[block] = np.linalg.inv(scaled[block])
    return kept, inverse * scale
