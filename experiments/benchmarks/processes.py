"""Measuring the time and memory of a whole process."""

import subprocess
import sys
from typing import NamedTuple

# A child starts with its parent's peak of memory, so a small process of its own starts it.
_MEASURE = """
import os, subprocess, sys, time
began = time.perf_counter()
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL)
_, status, usage = os.wait4(child.pid, 0)
print(time.perf_counter() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
sys.exit(bool(status))
"""


class Cost(NamedTuple):
    """What a command took, from its start to its exit."""

    seconds: float
    processor_seconds: float  # On all cores together.
    megabytes: float  # The peak of its largest process.


def cost_of(module: str, *arguments: object) -> Cost:
    """Run `python -m module arguments`, and end the benchmark if it fails."""
    command = [sys.executable, "-m", module, *map(str, arguments)]
    result = subprocess.run([sys.executable, "-c", _MEASURE, *command], capture_output=True, text=True)
    if result.returncode:
        raise SystemExit(f"{result.stderr}\n{' '.join(command)} failed.")
    seconds, processor_seconds, peak = map(float, result.stdout.split())
    if sys.platform != "darwin":  # macOS counts bytes, and Linux kibibytes.
        peak *= 1024
    return Cost(seconds, processor_seconds, peak / 1e6)
