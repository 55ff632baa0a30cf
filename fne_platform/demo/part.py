"""What each part of the simulated world hands back once it has written its files."""

from dataclasses import dataclass, field

import pandas as pd

TRUTH_COLUMNS = ["study", "outcome", "treatment", "sample", "effect"]


@dataclass(frozen=True)
class DemoPart:
    """Tables to append to `fne.toml`, and the true effects that the studies should recover."""

    toml: str = ""
    truth: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=TRUTH_COLUMNS))
