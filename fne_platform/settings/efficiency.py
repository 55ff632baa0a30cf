"""The `[efficiency]` table of `fne.toml`."""

from fne_platform.settings.base import Section


class Efficiency(Section):
    """Settings of the efficiency study."""

    enabled: bool = True
    """Whether it runs when its data is there."""
