"""`python -m fuzz [TARGET...] [--seconds N]`: one target after another, on one core."""

import io
import os
import re
import sys
from contextlib import redirect_stderr
from pathlib import Path

import atheris
import click

# It names each module on standard error.
with (
    redirect_stderr(io.StringIO()),
    atheris.instrument_imports(["groundstation"], enable_loader_override=False),
):
    from fuzz.target import FINDINGS, MAX_INPUT_BYTES
    from fuzz.targets import TARGETS

WORK = Path("build/fuzz")
HANG_S = 10


@click.command(epilog=f"Targets: {', '.join(TARGETS)}")
@click.argument("names", nargs=-1, type=click.Choice(list(TARGETS)), metavar="[TARGET]...")
@click.option("--seconds", type=click.IntRange(1), default=20, show_default=True, help="For each target.")
def main(names, seconds):
    """Fuzz the parsers. An input that fails is saved in fuzz/findings, where the tests replay it."""
    WORK.mkdir(parents=True, exist_ok=True)
    passed = [fuzz_and_report(TARGETS[name], seconds) for name in names or TARGETS]
    sys.exit(0 if all(passed) else 1)


def fuzz_and_report(target, seconds):
    # libFuzzer exits instead of returning. A fork spares instrumenting everything again.
    log = WORK / f"{target.name}.log"
    if (child := os.fork()) == 0:
        fuzz(target, seconds, log)
    _, failed = os.waitpid(child, 0)
    runs = re.search(rb"number_of_executed_units: (\d+)", log.read_bytes())
    outcome = f"FAILED: see {log}" if failed else "passed"
    click.echo(f"{target.name:18}{int(runs[1]) if runs else 0:>10,} executions  {outcome}")
    return not failed


def fuzz(target, seconds, log):
    with log.open("wb") as file:
        os.dup2(file.fileno(), sys.stdout.fileno())
        os.dup2(file.fileno(), sys.stderr.fileno())
    corpus = WORK / target.name
    corpus.mkdir(exist_ok=True)
    for number, seed in enumerate(target.inputs()):
        (corpus / f"seed-{number}").write_bytes(seed)
    options = {
        "max_total_time": seconds,
        "max_len": MAX_INPUT_BYTES,
        "len_control": 0,
        "timeout": HANG_S,
        "print_final_stats": 1,
        "artifact_prefix": f"{FINDINGS}/{target.name}-",
    }
    atheris.Setup(["fuzz", str(corpus), *(f"-{key}={value}" for key, value in options.items())], target.run)
    atheris.Fuzz()


main()
