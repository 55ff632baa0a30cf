"""A `[[study]]` table of `fne.toml`."""

from fne_platform.settings.base import Section


class CaseStudy(Section):
    name: str
