"""Run the benchmarks, and write docs/figures.md. --data adds those on public data."""

import os
import platform
import re
import subprocess
import sys
from argparse import ArgumentParser
from importlib.metadata import version
from pathlib import Path
from textwrap import fill

HERE = Path(__file__).parent
PAGE = HERE.parent / "docs" / "figures.md"
SECTION = re.compile(r"^## `benchmarks/(?P<name>\w+)\.py`.*?(?=^## |\Z)", re.MULTILINE | re.DOTALL)
SCRIPTS = {
    "circuit": """223 s is the median of the public CGC code (Mostafa-Samir/CGC) on masks 0 to 4,
        on two cores of an AMD EPYC; its errors were 8.1 % and 3.8 %. Each solve is in a new
        process.""",
    "nist": """The data are NIST's Statistical Reference Datasets.""",
    "starts": """Each case is in seeded units and one of several spellings. A fit reaches the
        reference, which SciPy finds from the truth, if its χ² is at most 4 higher. lmfit guesses
        each component from what the earlier ones leave.""",
    "cases": """Each model is written with no guess and no tuning, and is right if it is
        `converged` and within the tolerance of an independent answer.""",
    "inference": """Mixed models are fitted by REML. The time of the results is that of the
        findings, the intervals and the completed table.""",
    "intervals": """With 200 seeds, a true coverage of 95 % is measured to ± 1.5 points.""",
    "dynamics": """The pelts are the Hudson's Bay Company's, and the intervals those of Carpenter's
        Stan case study. The tanks are Schoukens and Noël's, scored after the first 50 samples; the
        model was chosen on the estimation record alone.""",
    "sweep": """Each system is solved in seeded units, with 5 % noise and no guesses. A fit reaches
        the reference, which SciPy finds from the truth, if its χ² is at most 4 higher. The peers
        are `solve_ivp` in `least_squares`; the script says how they start.""",
    "oscillator": "",
    "regression": """scikit-learn has a Gaussian kernel with a length for each input, and a noise,
        all optimised, on standardised data. mcycle is Silverman's.""",
    "fields": """The authors' code (yifanc96/NonLinPDEs-GPsolver) took 11.0, 65.5 and 15.9 s and 1.4
        to 2.6 GB on these tables, on two cores of an AMD EPYC.""",
    "boxes": """Nothing is tuned. Errors are RMS, as shares of the field's spread. scikit-fem has
        quadratic triangles, halved where their residuals are largest. Each side is timed from its
        first mesh to the first that reaches the error, as told by the exact answer.""",
    "modes": """The error is that of the worst mode over the whole record, and the time that of the
        whole command. vmdpy is told that there are three modes. The authors' Kernel Mode
        Decomposition took 66 s on the chirps, with an error of 0.70 %.""",
    "deep": """Oil flow is Bishop and James's. Its published errors are 162 for PCA, 11 for GTM and
        1 for the GP-LVM.""",
    "scale": """The authors' sparse solver took 121 s on 40,401 points of a smoother elliptic
        problem. EMPS is Janot's benchmark, whose own values are in brackets.""",
    "rough": """The map is a Matérn 3/2 field of length 0.1 on the unit square, seen at random
        points with a noise of 0.03, and scored at 2,000 others. Unless it says no settings, the
        solver is given the true ones. The route is always chosen automatically. The authors' sparse
        solver took 16.8 s and 121 s on a smoother elliptic problem of these sizes.""",
    "reading": """Each file has a time and four channels, and is read in a new process, so that the
        time includes loading its library.""",
    "checks": "",
    "window": "",
}
METHOD = """An error is ‖found − true‖ / ‖true‖ unless it says RMS. A time is what a user waits for
    once the files are read: compiling, learning, the checks, the findings, the intervals and the
    bands of every cell. Memory is the peak of the whole process. On a shared machine, times vary by
    up to a half from run to run."""
USAGE = """`python benchmarks/figures.py --data FOLDER [SCRIPT …]` writes this page, and each script
    prints its own part. They need the `test` extra, EMD-signal, vmdpy, lmfit, scikit-fem and a
    display. FOLDER holds the public data, which is not in this repository."""
WITH_DATA = {"nist", "cases", "dynamics", "regression", "deep", "scale"}


def paragraph(text: str) -> str:
    return fill(" ".join(text.split()), 100, break_on_hyphens=False)


def measured(name: str, folder: Path | None) -> str:
    """The script's section of the page."""
    data = ["--data", str(folder)] if folder and name in WITH_DATA else []
    command = [sys.executable, str(HERE / f"{name}.py"), *data]
    done = subprocess.run(command, stdout=subprocess.PIPE, encoding="utf-8", check=True)
    print(done.stdout, flush=True)
    parts = [f"## `benchmarks/{name}.py`", paragraph(SCRIPTS[name]), done.stdout.strip()]
    return "\n\n".join(filter(None, parts)) if done.stdout else ""


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="the scripts to run; by default, all")
    parser.add_argument("--data", type=Path, help="the folder of public data sets")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - SCRIPTS.keys():
        parser.error(f"no such benchmark: {', '.join(sorted(unknown))}")
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "scikit-learn"))
    machine = f"{os.cpu_count()} {platform.machine()} cores"
    origin = f"These are from {machine}, with Python {platform.python_version()}, {packages}."
    head = ["# Figures", paragraph(USAGE), paragraph(f"{METHOD} {origin}")]
    sections = {m["name"]: m[0].strip() for m in SECTION.finditer(PAGE.read_text("utf-8"))}
    for name in arguments.names or SCRIPTS:
        sections[name] = measured(name, arguments.data)
        parts = [*head, *(sections.get(each) for each in SCRIPTS)]
        PAGE.write_text("\n\n".join(filter(None, parts)) + "\n", "utf-8")


if __name__ == "__main__":
    main()
