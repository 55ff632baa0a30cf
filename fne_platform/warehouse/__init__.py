"""The only code that writes storage: Parquet, the build database, the lock and the snapshot."""
