"""Case studies: those that users declare as `[[study]]` in `fne.toml`."""
