import argparse
import sys

from benchmarks.measure import print_table
from scripts import faults
from scripts.faults.run import run
from tests.postgres import programs

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m scripts.faults", description=faults.__doc__)
    parser.add_argument("--jobs", type=int, default=500)
    parser.add_argument("--rounds", type=int, default=4, help="how often each kind of fault is done")
    parser.add_argument("--size", type=int, default=2, help="how many API processes, and how many workers")
    arguments = parser.parse_args()
    if programs() is None:
        sys.exit("The fault run needs PostgreSQL's initdb and pg_ctl.")
    report = run(**vars(arguments))
    print_table("Fault run", ("What", "Count"), (report.figures | report.violations).items())
    print(*report.logged_errors, sep="\n")
    sys.exit(any(report.violations.values()) or bool(report.logged_errors))
