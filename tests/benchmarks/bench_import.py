"""How long a spreadsheet's first formula waits for Python to load."""

import subprocess
import sys

from tests.benchmarks.report import best_seconds, print_table, verdict

BASELINE = "import xlwings, numpy, scipy.special"


def seconds(statement):
    return best_seconds(lambda: subprocess.run([sys.executable, "-c", statement], check=True), repeats=7)


def main():
    baseline = seconds(BASELINE)
    rows = [[f"`{BASELINE}`", f"{baseline:.2f}", "1.00", "", ""]]
    for statement in "import mgxl.udfs", "import xlwings, mgxl.udfs":
        ratio = (taken := seconds(statement)) / baseline
        rows.append([f"`{statement}`", f"{taken:.2f}", f"{ratio:.2f}", "1.5", verdict(ratio <= 1.5)])
    print_table("Starting Python", ["Statement", "Seconds", "Ratio", "Target", ""], rows)
