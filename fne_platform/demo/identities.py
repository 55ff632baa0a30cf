"""Identifiers that pass the check-digit rules and are plainly invented."""

import numpy as np
import pandas as pd

from fne_platform.sources.identifiers import check_digits

# Every simulated firm is branch 9900 of its company, a number that real ones do not reach.
BRANCH = "9900"


def cnpjs(numbers: np.ndarray) -> np.ndarray:
    """A valid CNPJ for each firm number."""
    bases = pd.Series(numbers + 1).astype(str).str.zfill(8) + BRANCH
    return (bases + check_digits(bases)).to_numpy(dtype=object)


def mistyped(valid: np.ndarray) -> np.ndarray:
    """The same CNPJs, each with a wrong last digit."""
    return np.array([f"{cnpj[:-1]}{(int(cnpj[-1]) + 1) % 10}" for cnpj in valid], dtype=object)


def cpfs(count: int) -> np.ndarray:
    """CPFs of one repeated digit, which are never issued."""
    return np.resize(np.array([digit * 11 for digit in "123456789"], dtype=object), count)
