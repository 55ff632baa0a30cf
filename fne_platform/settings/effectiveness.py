"""The `[effectiveness]` table of `fne.toml`."""

from fne_platform.settings.base import Section


class Effectiveness(Section):
    """Settings of the effectiveness study."""

    enabled: bool = True
    """Whether it runs when its data is there."""
