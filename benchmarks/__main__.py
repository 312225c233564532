"""Run the benchmarks, or those named, and print a Markdown table. Exits 1 if a target is missed."""

import argparse
import importlib
import os
import platform
import sys

BENCHMARKS = (
    "goodput",
    "fleet",
    "corrections",
    "scaling",
    "decoding",
    "throughput",
    "forwarding",
    "web_consoles",
    "memory",
    "restart",
    "polling",
    "lateness",
    "outputs",
    "plan_check",
    "alerts",
)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=", ".join(BENCHMARKS))
    names = parser.parse_args().names or BENCHMARKS
    if unknown := set(names) - set(BENCHMARKS):
        parser.error(f"no benchmark is named {', '.join(unknown)}")
    print(f"Python {platform.python_version()}, {os.cpu_count()} cores, load {os.getloadavg()[0]:.2f}\n")
    print("| Measure | Result | Target | |\n|---|---|---|---|")
    missed = False
    for name in names:
        for result in importlib.import_module(f"benchmarks.{name}").run():
            print(result, flush=True)
            missed |= result.met is False
    return int(missed)


sys.exit(main())
