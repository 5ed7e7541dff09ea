"""The fixed cost of a build: a table of one curve, beside another installation's.

python benchmarks/startup.py OTHER_ENVIRONMENT/bin/radarpd
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path


def seconds(command):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "one.yaml").write_text("{name: one, tolerance_db: 0.1, axes: {pfa: 1e-6}}")
        start = time.perf_counter()
        subprocess.run([*command, "build", "one.yaml"], cwd=folder, check=True, capture_output=True)
        return time.perf_counter() - start


commands = [sys.executable, "-m", "radarpd"], [Path(sys.argv[1]).absolute()]
ours, theirs = map(min, zip(*([seconds(own) for own in commands] for _ in range(2)), strict=True))
print(f"{ours:.1f} s against {theirs:.1f} s: {ours / theirs:.2f}")
