"""`fne ui`."""

import argparse

from fne_platform.assets.launcher import serve
from fne_platform.cli import show_progress
from fne_platform.project import Project


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", type=int, default=3000, help="default: %(default)s")


def run(args: argparse.Namespace) -> int:
    show_progress()
    return serve(Project.find(args.directory), args.port)
