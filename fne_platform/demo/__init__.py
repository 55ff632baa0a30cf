"""A simulated world with known effects, written as the files that real users bring."""

from pathlib import Path

DEFAULT_FIRMS = 5_000


def write_demo(root: Path, firms: int = DEFAULT_FIRMS, seed: int = 0) -> None:
    """Writes `inbox/`, `fne.toml` and the true effects, `truth.csv`, into the folder `root`.

    The same `firms` and `seed` give the same files.
    """
    # Imported here so that the command line can show DEFAULT_FIRMS without loading pandas.
    from fne_platform.demo.world import write_world

    write_world(root, firms, seed)
