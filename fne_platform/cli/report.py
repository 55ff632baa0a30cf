"""`fne report`."""

import argparse

from fne_platform.project import Project
from fne_platform.report import write_report


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--language", choices=("pt", "en"), help="default: that of fne.toml")


def run(args: argparse.Namespace) -> int:
    print(write_report(Project.find(args.directory), args.language))
    return 0
