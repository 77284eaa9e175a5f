"""Run a reader in a process of its own, where a damaged file can crash it and do no harm."""

import io
import subprocess
import sys
from pathlib import Path

import numpy as np

_PATIENCE, _SLOWEST_RATE = 60, 1e6
"""Seconds, and bytes a second. A damaged file can also keep a reader going round for ever."""


def converted(script: str, data: bytes, *arguments: str) -> list[np.ndarray]:
    """The arrays of the .npz that a script in this folder makes of `data`. Raises ValueError."""
    command = [sys.executable, "-P", str(Path(__file__).with_name(script)), *arguments]
    seconds = _PATIENCE + len(data) / _SLOWEST_RATE
    try:
        done = subprocess.run(command, input=data, capture_output=True, timeout=seconds)
    except subprocess.TimeoutExpired:
        raise ValueError("the reader did not finish") from None
    if done.returncode:
        last_words = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        if last_words.startswith(("ImportError", "ModuleNotFoundError")):
            raise ImportError(last_words)
        raise ValueError(last_words or "the reader crashed")
    return list(np.load(io.BytesIO(done.stdout), allow_pickle=False).values())
