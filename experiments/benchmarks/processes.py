"""The time and memory of a whole process."""

import subprocess
import sys
from typing import NamedTuple

# A child starts with its parent's peak of memory, so a small process of its own starts it.
_MEASURE = """
import os, subprocess, sys, time
began = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL).pid, 0)
print(time.perf_counter() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
sys.exit(bool(status))
"""


class Cost(NamedTuple):
    seconds: float
    processor_seconds: float
    megabytes: float  # The peak of its largest process.


def cost_of(module: str, *arguments: object) -> Cost:
    command = [sys.executable, "-m", module, *map(str, arguments)]
    result = subprocess.run([sys.executable, "-c", _MEASURE, *command], capture_output=True, text=True)
    if result.returncode:
        raise SystemExit(f"{result.stderr}\n{' '.join(command)} failed.")
    seconds, processor, peak = map(float, result.stdout.split())
    return Cost(seconds, processor, peak * (1 if sys.platform == "darwin" else 1024) / 1e6)
