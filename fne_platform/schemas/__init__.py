"""Every table, declared once. Validation, storage types and the data dictionary derive from it."""

import pkgutil
from functools import cache
from importlib import import_module

from fne_platform.schemas.table import Table


@cache
def all_tables() -> dict[str, Table]:
    """Every table that a module of this package declares, by name."""
    modules = [
        import_module(f"{__name__}.{found.name}") for found in pkgutil.iter_modules(__path__)
    ]
    tables = [
        value for module in modules for value in vars(module).values() if isinstance(value, Table)
    ]
    return {table.name: table for table in sorted(tables, key=lambda table: table.name)}
