"""`fne init`."""

import argparse
from pathlib import Path

from fne_platform.project import Project


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="files already there are kept")


def run(args: argparse.Namespace) -> int:
    project = Project.create(args.folder)
    print(f"The project is in {project.root}, with its settings in fne.toml.")
    print(f'Put your files in the folders of its inbox, then: fne -C "{args.folder}" run')
    return 0
