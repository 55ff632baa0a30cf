"""The identities that a table must satisfy before it is stored."""

import pandas as pd

from fne_platform.errors import InputError
from fne_platform.sources.io.matrix import VALUE_ADDED_PARTS, Matrix


def check_balance(matrix: Matrix, tolerance: float) -> None:
    """Refuses a table in which a sector's sales, costs, incomes and stated output disagree."""
    cells, producers = matrix.cells, matrix.producers
    by_row = matrix.sales.groupby(["origin", "seller"])
    sales = by_row["value"].sum().reindex(producers, fill_value=0)
    rows = by_row["row"].min()
    output = matrix.by_producer("output")

    def require_equal(left: pd.Series, right: pd.Series, left_is: str, right_is: str) -> None:
        gaps = left - right
        # A real is allowed anyway, for sectors that have no output but floating-point dust.
        excess = gaps.abs() / (tolerance * sales.abs() + 1)
        if (excess > 1).any():
            region, sector = worst = excess.idxmax()
            others = int((excess > 1).sum()) - 1
            raise InputError(
                f'The table of {matrix.year} is not balanced: for "{sector}" in {region}, '
                f"{left_is} R$ {left[worst]:,.0f} and {right_is} R$ {right[worst]:,.0f}, a gap of "
                f"R$ {abs(gaps[worst]):,.0f}" + (f"; {others} more have gaps" if others else ""),
                "Correct the cells, or raise `returns.balance_tolerance` if it is rounding",
                row=int(rows[worst]) if worst in rows.index else None,
            )

    value_added = matrix.by_producer("value_added")
    incomes = matrix.by_producer(*VALUE_ADDED_PARTS)
    if matrix.by_producer("surplus") is not None:
        if value_added is not None:
            require_equal(incomes, value_added, "incomes add up to", "value added is")
        value_added = incomes
    if value_added is None:
        raise InputError(
            f"The table of {matrix.year} has no value added, so its balance cannot be checked",
            "Add the rows of the seller `value_added`, or those of `wages` and `surplus`",
        )

    is_purchase = ~cells["seller"].isin([*VALUE_ADDED_PARTS, "value_added", "output", "jobs"])
    costs = matrix.column_sums(cells[is_purchase]) + value_added
    require_equal(sales, costs, "its row adds up to", "its column to")
    if output is not None:
        require_equal(sales, output, "its row adds up to", "its output is")
    if (sales < 0).any():
        region, sector = sales.idxmin()
        raise InputError(
            f'The output of "{sector}" in {region} is negative',
            "Correct its row",
            row=int(rows[region, sector]),
        )
