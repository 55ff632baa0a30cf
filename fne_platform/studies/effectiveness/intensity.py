"""When a municipality's credit counts as intense."""

import pandas as pd


def is_extreme(share: pd.Series, deviations: float) -> pd.Series:
    """Whether a row lies more than so many standard deviations above the mean of all years."""
    return share > share.mean() + deviations * share.std()


def is_intense(share: pd.Series, year: pd.Series, deviations: float) -> pd.Series:
    """Whether a row reaches its year's mean plus so many standard deviations."""
    by_year = share.groupby(year)
    spread = by_year.transform("std")
    # In a year when all shares are alike, as when nobody borrows, all would reach the threshold.
    return (spread > 0) & (share >= by_year.transform("mean") + deviations * spread)


def first_year(rows: pd.DataFrame, intense: pd.Series) -> pd.Series:
    """For each row, its municipality's first intense year, or 0 if it has none."""
    years = rows["year"].where(intense).groupby(rows["municipality"]).transform("min")
    return years.fillna(0).astype(int)
