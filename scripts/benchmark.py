"""Measure jaxrel beside its peers, check that they agree, and print a table for each section.

    python scripts/benchmark.py [SECTION ...]

Each section runs in a process of its own, so that none warms another's caches.
"""

import argparse
import importlib
import pkgutil
import subprocess
import sys

import benchmarks

SECTIONS = [m.name for m in pkgutil.iter_modules(benchmarks.__path__) if m.name[0] != "_"]


def print_section(name):
    section = importlib.import_module(f"benchmarks.{name}")
    print(f"## {section.TITLE}\n\n| task | jaxrel | peer | ratio | target |\n|---|---|---|---|---|")
    try:
        for row in section.rows():
            print_row(row)
    except (ModuleNotFoundError, FileNotFoundError) as absent:  # a peer, or the public data
        print_row(benchmarks.Row(f"the rest is skipped: {absent}", ""))
    print()


def print_row(row):
    verdict = {True: ": met", False: ": **missed**", None: ""}[row.met and bool(row.met)]
    print(f"| {' | '.join(row[:5])}{verdict} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    names = parser.parse_args().sections or SECTIONS
    if unknown := set(names) - set(SECTIONS):
        parser.error(f"unknown section {unknown.pop()!r}")
    if len(names) == 1:
        return print_section(names[0])
    return max(subprocess.call([sys.executable, __file__, name]) for name in names)


if __name__ == "__main__":
    sys.exit(main())
