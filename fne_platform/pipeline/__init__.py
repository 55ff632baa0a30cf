"""The work behind each asset, and what is stale. Plain functions that need no Dagster."""
