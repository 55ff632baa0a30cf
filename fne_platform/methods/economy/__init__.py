"""Input-output analysis, regional general equilibrium and migration."""

from fne_platform.methods.economy.balancing import ras, update
from fne_platform.methods.economy.flows import flows_from_table, table_from_flows
from fne_platform.methods.economy.key_sectors import linkages
from fne_platform.methods.economy.leontief import Leontief
from fne_platform.methods.economy.migration import displacement_index
from fne_platform.methods.economy.regional.assumptions import Closure, Elasticities
from fne_platform.methods.economy.regional.simulation import Simulation, general_equilibrium
from fne_platform.methods.economy.regionalization import regionalize
from fne_platform.methods.economy.table import IOTable

__all__ = [
    "Closure",
    "Elasticities",
    "IOTable",
    "Leontief",
    "Simulation",
    "displacement_index",
    "flows_from_table",
    "general_equilibrium",
    "linkages",
    "ras",
    "regionalize",
    "table_from_flows",
    "update",
]
