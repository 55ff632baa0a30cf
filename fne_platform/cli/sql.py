"""`fne sql`."""

import argparse
import csv
import sys

import duckdb

from fne_platform.errors import UserError
from fne_platform.project import Project
from fne_platform.warehouse.snapshot import open_snapshot

_BATCH_ROWS = 10_000
_READING = (duckdb.StatementType.SELECT, duckdb.StatementType.EXPLAIN)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("query", help='such as "SELECT * FROM results.estimates LIMIT 5"')


def run(args: argparse.Namespace) -> int:
    with open_snapshot(Project.find(args.directory)) as snapshot:
        try:
            statements = snapshot.extract_statements(args.query)
            # PIVOT is parsed into the making of a temporary type and a SELECT.
            if not statements or statements[-1].type not in _READING:
                raise UserError("`fne sql` only reads. Give it a SELECT query.")
            answer = snapshot.execute(args.query)
            writer = csv.writer(sys.stdout, lineterminator="\n")
            writer.writerow(column[0] for column in answer.description)
            while rows := answer.fetchmany(_BATCH_ROWS):
                writer.writerows(rows)
        except duckdb.Error as error:
            raise UserError(str(error)) from None
    return 0
