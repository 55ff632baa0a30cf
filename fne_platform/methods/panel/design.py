"""Products with the design matrix of a fixed-effects model, which is never built."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.linalg.blas import dgemm

from fne_platform.methods.layout import Covariate, Layout
from fne_platform.methods.panel.profiles import find_profiles
from fne_platform.methods.panel.terms import Terms

_CHUNK_ELEMENTS = 2**20
# BLAS multiplies matrices that fit in the cache twice as fast.
_UNITS_AT_ONCE = 2048
# From this share of nonzeros on, a dense product is the faster.
_DENSE_SHARE = 0.1


class Design:
    """Two blocks of columns: trends, then sparse terms.

    The trends are a constant and each steady covariate, times a dummy for each period. Units
    with one profile of covariates share them, so their products reduce to one periods × periods
    matrix for each profile.
    """

    def __init__(self, layout: Layout, terms: Terms, steady: Sequence[Covariate]) -> None:
        self.layout = layout
        profiles = find_profiles(steady, layout.n_units)
        self.profile, self.x = profiles.code, profiles.matrix
        self.n_trends = layout.n_periods * self.x.shape[1]
        self.n_terms = terms.count
        self.row, self.term, self.value = terms.entries()

        # Units are laid out by profile, and cut into slices that have a single one.
        order = np.argsort(self.profile, kind="stable")
        self.place = np.empty(layout.n_units, dtype=np.intp)
        self.place[order] = np.arange(layout.n_units)
        ends = np.cumsum(np.bincount(self.profile))
        self._edges = np.union1d(ends, np.arange(0, layout.n_units, _UNITS_AT_ONCE)).tolist()
        self._slice_profile = self.profile[order[self._edges[:-1]]]
        self._wide = np.zeros((layout.n_units, layout.n_periods))
        self._wide_slot = self._slots(self.place)
        self._profile_slot = self._slots(self.profile) if steady else layout.period

    def times(self, coefficients: np.ndarray) -> np.ndarray:
        """X b"""
        trends = coefficients[: self.n_trends].reshape(self.layout.n_periods, -1)
        fitted = (self.x @ trends.T).ravel()[self._profile_slot]
        np.add.at(fitted, self.row, self.value * coefficients[self.n_trends :][self.term])
        return fitted

    def transposed_times(self, values: np.ndarray) -> np.ndarray:
        """X' v"""
        terms = np.bincount(self.term, self.value * values[self.row], self.n_terms)
        return np.append(self._by_profile(values).T @ self.x, terms)

    def gram(self, weights: np.ndarray | None) -> np.ndarray:
        """X' W X"""
        layout, k = self.layout, self.x.shape[1]
        trends = np.zeros((layout.n_periods, k, layout.n_periods, k))
        for period, totals in enumerate(self._by_profile(weights).T):
            trends[period, :, period] = (self.x.T * totals) @ self.x

        weighted = self.value if weights is None else self.value * weights[self.row]
        term_period = self.term * layout.n_periods + layout.period[self.row]
        shape = self.n_terms * layout.n_periods, len(self.x)
        sums = sparse.coo_array((weighted, (term_period, self.profile[self._entry_unit])), shape)
        root = self.value if weights is None else self.value * np.sqrt(weights[self.row])
        terms = _gram(self._by_runs(root, _run_starts(self.row)))
        return self._join(trends, sums @ self.x, terms)

    def gram_of_unit_sums(self, values: np.ndarray) -> np.ndarray:
        """S' S, where a row of S is the sum of X's rows times `values` over one unit."""
        wide = self._spread(values)
        sums = self._by_runs(self.value * values[self.row], self._unit_starts)
        units = self._entry_unit[self._unit_starts]
        own, transposed = wide[self.place[units]], sums.T
        cross = [transposed @ (own * x[:, None]) for x in self.x[self.profile[units]].T]
        return self._join(self._trend_gram(wide), np.stack(cross, -1), _gram(sums))

    def gram_of_cluster_sums(self, values: np.ndarray, cluster: np.ndarray) -> np.ndarray:
        """The same over clusters of units."""
        wide = self._spread(values)
        n_clusters = cluster.max() + 1
        trends = [
            sparse.coo_array((x[self.profile], (cluster, self.place))) @ wide for x in self.x.T
        ]
        entries = self.value * values[self.row], (cluster[self._entry_unit], self.term)
        terms = sparse.coo_array(entries, (n_clusters, self.n_terms)).toarray()
        sums = np.hstack([np.stack(trends, -1).reshape(n_clusters, -1), terms])
        return sums.T @ sums

    @cached_property
    def _entry_unit(self) -> np.ndarray:
        return self.layout.unit[self.row]

    @cached_property
    def _unit_starts(self) -> np.ndarray:
        return _run_starts(self._entry_unit)

    def _by_runs(self, values: np.ndarray, starts: np.ndarray) -> sparse.csr_array:
        """The entries with other values, summed into one row for each run."""
        bounds = np.append(starts, len(values))
        return sparse.csr_array((values, self.term, bounds), (len(starts), self.n_terms))

    def _slots(self, line: np.ndarray) -> np.ndarray:
        """Where each row falls in a flat table of periods, given each unit's line in it."""
        slots = (line.astype(np.intp) * self.layout.n_periods)[self.layout.unit]
        slots += self.layout.period
        return slots

    def _by_profile(self, values: np.ndarray | None) -> np.ndarray:
        size = len(self.x) * self.layout.n_periods
        return np.bincount(self._profile_slot, values, size).reshape(len(self.x), -1)

    def _spread(self, values: np.ndarray) -> np.ndarray:
        self._wide.ravel()[self._wide_slot] = values
        return self._wide

    def _trend_gram(self, wide: np.ndarray) -> np.ndarray:
        n_periods, k = self.layout.n_periods, self.x.shape[1]
        total = np.zeros((n_periods**2, k**2))
        step = max(_CHUNK_ELEMENTS // max(n_periods, k) ** 2, 1)
        for first in range(0, len(self._slice_profile), step):
            x = self.x[self._slice_profile[first : first + step]]
            slices = (wide[a:b].T for a, b in pairwise(self._edges[first : first + step + 1]))
            products = np.array([dgemm(1, units, units, trans_b=True).T for units in slices])
            pairs = x[:, :, None] * x[:, None, :]
            total += products.reshape(len(x), -1).T @ pairs.reshape(len(x), -1)
        return total.reshape(n_periods, n_periods, k, k).transpose(0, 2, 1, 3)

    def _join(self, trends: np.ndarray, cross: np.ndarray, terms: np.ndarray) -> np.ndarray:
        cross = cross.reshape(self.n_terms, self.n_trends)
        return np.block([[trends.reshape(self.n_trends, -1), cross.T], [cross, terms]])


def _run_starts(values: np.ndarray) -> np.ndarray:
    return np.flatnonzero(np.diff(values, prepend=-1))


def _gram(matrix: sparse.csr_array) -> np.ndarray:
    n_rows, n_columns = matrix.shape
    if matrix.nnz == n_rows:  # One entry in each row, since no run is empty.
        return np.diag(np.bincount(matrix.indices, matrix.data**2, n_columns))
    if matrix.nnz <= _DENSE_SHARE * n_rows * n_columns:
        return (matrix.T @ matrix).toarray()
    step = _CHUNK_ELEMENTS // n_columns
    blocks = (matrix[first : first + step].toarray() for first in range(0, n_rows, step))
    return sum((block.T @ block for block in blocks), np.zeros((n_columns, n_columns)))
