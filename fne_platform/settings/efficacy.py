"""The `[efficacy]` table of `fne.toml`."""

from fne_platform.settings.base import Section


class Efficacy(Section):
    """Settings of the efficacy study."""

    enabled: bool = True
    """Whether it runs when its data is there."""
