"""Dagster's view of the pipeline: assets, checks, partitions, the job, the sensor and the UI."""
