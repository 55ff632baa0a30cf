"""`[files."pattern"]` and `[labels]`: what a file does not say about itself."""

from typing import Literal

from fne_platform.settings.base import Section, Year


class FileOptions(Section):
    """How to read the files whose path in the inbox matches a pattern, such as `rais/*.txt`."""

    columns: dict[str, str] = {}
    """Our name for a column = its header in the file."""
    decimal: Literal[",", "."] | None = None
    """The decimal mark, where the numbers do not show it."""
    encoding: str | None = None
    """The text encoding, where it cannot be detected."""
    sheet: str | None = None
    """The one sheet of a workbook to read."""
    year: Year | None = None
    """The year, where no column, title or file name gives it."""
    indicator: str | None = None
    """Name of the series, in a file that holds one and does not name it."""
    scale: float | None = None
    """What to multiply money by to get reais: 1000 for a file in thousands."""
    on_overlap: Literal["refuse", "prefer", "add"] = "refuse"
    """Where another file covers the same thing: `prefer` this one, or `add` its rows."""


class Labels(Section):
    """Further labels of lending files, as label in the file = our value."""
