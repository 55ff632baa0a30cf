"""How many processes may work on a panel at once."""

import joblib

# A worker of the mean estimators holds about 200 bytes a row, so this many take some 5 GB.
_ROWS_IN_ALL_WORKERS = 26_000_000


def workers_for(n_rows: int, weight: float = 1) -> int:
    """Those of `[compute]`, or fewer for a long panel. `weight` scales what each row takes."""
    return min(joblib.effective_n_jobs(None), max(int(_ROWS_IN_ALL_WORKERS / weight) // n_rows, 1))
