"""Partitions by year × state, and by year."""

from datetime import date

import dagster as dg

from fne_platform.settings import Settings
from fne_platform.sources.source import Source
from fne_platform.warehouse.parquet import OTHER_STATES
from fne_platform.warehouse.records import Part


def _years(settings: Settings) -> range:
    return range(settings.first_year, max(settings.first_year, date.today().year) + 1)


def year_partitions(settings: Settings) -> dg.StaticPartitionsDefinition:
    return dg.StaticPartitionsDefinition([str(year) for year in _years(settings)])


def every_year(settings: Settings) -> dict[str, str]:
    """The tags of one run over all the year partitions."""
    return {
        "dagster/asset_partition_range_start": str(_years(settings)[0]),
        "dagster/asset_partition_range_end": str(_years(settings)[-1]),
    }


def partitions_of(source: Source, settings: Settings) -> dg.PartitionsDefinition | None:
    years = year_partitions(settings)
    if "state" not in source.partition_by:
        return years if source.partition_by else None
    states = dg.StaticPartitionsDefinition([*settings.states, OTHER_STATES])
    return dg.MultiPartitionsDefinition({"year": years, "state": states})


def partition_key(part: Part, source: Source, settings: Settings) -> str | None:
    """None for rows outside the partitions' years, which are stored all the same."""
    if part.year not in _years(settings):
        return None
    if "state" not in source.partition_by:
        return str(part.year)
    state = part.state if part.state in settings.states else OTHER_STATES
    return dg.MultiPartitionKey({"year": str(part.year), "state": str(state)})
