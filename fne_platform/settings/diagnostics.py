"""The `[diagnostics]` table of `fne.toml`."""

from fne_platform.settings.base import Section


class Diagnostics(Section):
    """Settings of the diagnostics study."""

    enabled: bool = True
    """Whether it runs when its data is there."""
