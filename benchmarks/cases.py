"""Newcomers' models, as their scorer judges them. They lie in `cases`, beside the public data."""

import os
import re
import subprocess
import sys
from pathlib import Path

from harness import data_folder, table

KINDS = ["dynamics", "fields", "fits"]
_LINE = re.compile(r"^(\S+) +([A-Za-z ]+?) +([\d.]+) s", re.MULTILINE)


def score(cases: Path, kind: str) -> list[object]:
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    command = [sys.executable, str(cases / "score.py"), kind]
    done = subprocess.run(
        command, stdout=subprocess.PIPE, text=True, env=os.environ | {"PATH": path}
    )
    results = _LINE.findall(done.stdout)
    others = [f"{name}: {verdict}" for name, verdict, _ in results if verdict != "right"]
    name, _, seconds = max(results, key=lambda result: float(result[2]))
    right = f"{len(results) - len(others)} of {len(results)}"
    return [kind, right, ", ".join(others), f"{seconds} s ({name})"]


if __name__ == "__main__":
    if (data := data_folder(__doc__)) and (cases := data.resolve().parent / "cases").is_dir():
        header = ["cases", "right", "the others", "the slowest command"]
        table("First tries", header, (score(cases, kind) for kind in KINDS))
