"""The `[returns]` table of `fne.toml`."""

from fne_platform.settings.base import Section


class Returns(Section):
    """Settings of the returns study."""

    enabled: bool = True
    """Whether it runs when its data is there."""
