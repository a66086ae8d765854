#!/usr/bin/env python3
"""Compares the fault rates that `pagesim measure` gives on this machine with exact LRU on the same references.

benches/kernel/known.py [PAGESIM]
"""

import csv
import json
import statistics
import sys
import tempfile
from pathlib import Path

from compare import MIB, PAGE, ROOT, print_heading, print_row
from guest import HERE, output

SIZE = 256 * MIB
REFERENCES = 3_000_000
WORK = 1000
PATTERNS = ["uniform", "skewed", "loop", "bursts", "phases", "alternating", "growing", "shrinking", "mixed"]
RUNS = 8


def measured(binary: Path, command: list[str], faults: dict[int, int]) -> list[float]:
    """One run's least size in MiB, its median and worst errors, and the slowdown that it reports."""
    report = json.loads(output(binary, "measure", "--format", "json", "--", *command))
    # Near the whole size the rate goes to 0, and a relative error means little.
    rows = [row for row in report["rows"] if row["bytes"] <= 0.9 * SIZE]
    cpu_time, overhead = (report["measurement"][key] for key in ("cpu_time", "overhead"))
    errors = [abs(row["fault_rate"] * cpu_time / faults[row["bytes"] // PAGE] - 1) for row in rows]
    return [rows[0]["bytes"] / MIB, statistics.median(errors), max(errors), overhead]


def main() -> None:
    binary = Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "target/release/pagesim"
    print_heading("References", "Least size seen", "Median error", "Worst", "Slowdown reported")
    with tempfile.TemporaryDirectory() as folder:
        program, trace = Path(folder, "known"), Path(folder, "trace")
        output("gcc", "-O2", "-static", "-o", program, HERE / "known.c")
        for pattern in PATTERNS:
            command = [str(word) for word in (program, pattern, SIZE // MIB, REFERENCES, WORK)]
            output(*command, trace)
            profile = output(binary, "profile", trace, "--trace-format", "pages", "--format", "csv").splitlines()
            faults = {int(row["frames"]): int(row["faults"]) - SIZE // PAGE for row in csv.DictReader(profile)}
            runs = [measured(binary, command, faults) for _ in range(RUNS)]
            least, *figures = map(max, zip(*runs, strict=True))
            print_row(pattern, f"{least:.0f} MiB", *(f"{100 * figure:.1f} %" for figure in figures))


if __name__ == "__main__":
    main()
