"""Compares an installation with the lists that are frozen in a release's folder. README.md describes the lists."""

import argparse
import itertools
import json
import math
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

PLACEHOLDERS: dict[str, type | tuple[type, ...]] = {"<number>": (int, float), "<text>": str, "<list>": list}


def run(*command: str | Path, **keywords: Any) -> subprocess.CompletedProcess[str]:
    return subprocess.run(command, capture_output=True, text=True, check=False, **keywords)


def rows(path: Path, without_slepc: bool) -> list[list[str]]:
    """The words of each line that is not a comment."""
    lines = [line for line in path.read_text().splitlines() if not line.startswith("#")]
    return [line.split() for line in lines if not (without_slepc and re.search("EPS|-eps_", line))]


def symbols(release: Path, library: Path, without_slepc: bool) -> Iterator[str]:
    table = "--extern-only" if library.suffix == ".a" else "--dynamic"
    defined = set(run("nm", table, "--defined-only", "--portability", library).stdout.split())
    for (symbol,) in rows(release / "symbols.txt", without_slepc):
        if symbol not in defined:
            yield f"{library.name} does not export {symbol}"


def options(release: Path, program: Path, without_slepc: bool) -> Iterator[str]:
    for row in rows(release / "options.txt", without_slepc):
        outcome = run(program, *row)
        if outcome.returncode:
            yield f"{' '.join(row)}: {outcome.stderr}"


def options_petsc(release: Path, program: Path, without_slepc: bool) -> Iterator[str]:
    table = rows(release / "options_petsc.txt", without_slepc)
    # PETSc prints the help of a class once, so each type has a process of its own.
    for _, group in itertools.groupby(table, key=lambda row: row[0].split("_")[:2]):
        settings = [(option, value) for option, *values in group for value in values]
        outcome = run(program, "-help", input="".join(f"{option} {value}\n" for option, value in settings))
        if outcome.returncode:
            yield outcome.stderr
        for option in dict(settings):
            if not re.search(rf"^ *{option}[ :]", outcome.stdout, re.MULTILINE):
                yield f"-help does not list {option}"


def differences(expected: Any, found: Any, where: str) -> Iterator[str]:
    """Where `found` departs from `expected`. It may have further keys."""
    if isinstance(expected, dict) and isinstance(found, dict):
        for key, value in expected.items():
            if key in found:
                yield from differences(value, found[key], f"{where}.{key}")
            else:
                yield f"{where}.{key} is missing"
    elif isinstance(expected, list) and isinstance(found, list) and len(expected) == len(found):
        for index, (value, item) in enumerate(zip(expected, found, strict=True)):
            yield from differences(value, item, f"{where}[{index}]")
    elif not matches(expected, found):
        yield f"{where} is {found!r}, not {expected!r}"


def matches(expected: Any, found: Any) -> bool:
    if isinstance(expected, str) and expected in PLACEHOLDERS:
        return isinstance(found, PLACEHOLDERS[expected])
    if isinstance(expected, float) and isinstance(found, float):
        return math.isclose(expected, found, rel_tol=1e-6, abs_tol=1e-9)
    return type(expected) is type(found) and bool(expected == found)


def command_case(case: dict[str, Any], program: Path, folder: Path) -> Iterator[str]:
    words = shlex.split(case["run"])
    script = f'{case.get("before", ":")} && exec "$0" "$@"'
    outcome = run("sh", "-c", script, program, *words, cwd=folder)
    if outcome.returncode != case["exit"]:
        yield f"the exit code is {outcome.returncode}, not {case['exit']}: {outcome.stderr}"
    elif "json" in case:
        yield from differences(case["json"], json.loads(outcome.stdout), "json")
    elif case["exit"] == 0 and not outcome.stdout:
        yield "nothing is printed"
    yield from (f"{word} is not mentioned" for word in case.get("mentions", []) if word not in outcome.stdout)
    yield from (f"{name} is not written" for name in case.get("writes", []) if not (folder / name).is_file())


def command(release: Path, program: Path, without_slepc: bool) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(shutil.copytree(release / "files", Path(scratch) / "files"))
        for line in (release / "command.jsonl").read_text().splitlines():
            case = json.loads(line)
            if not (without_slepc and case.get("needs_slepc")):
                yield from (f"modalith {case['run']}: {fault}" for fault in command_case(case, program, folder))


def main() -> None:
    checks = {check.__name__: check for check in (symbols, options, options_petsc, command)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("check", choices=checks)
    parser.add_argument("release", type=Path, help="the release's folder")
    parser.add_argument("subject", type=Path, help="the library or the program to try")
    parser.add_argument("--without-slepc", action="store_true")
    arguments = parser.parse_args()
    faults = list(checks[arguments.check](arguments.release, arguments.subject.resolve(), arguments.without_slepc))
    if faults:
        sys.exit("\n".join(faults))


if __name__ == "__main__":
    main()
