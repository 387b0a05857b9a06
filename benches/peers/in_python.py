"""The Python package beside xy: `in_python.py`, where both are installed. Prints a Markdown table."""

from __future__ import annotations

import resource
import subprocess
import sys
from typing import Any

import numpy as np

import workloads as w
from peers import best

IMPORT = "import numpy, time; start = time.perf_counter(); import myria; print(time.perf_counter() - start)"


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024e-6


def main() -> int:
    import myria
    from xy.kernels import bin_2d

    x, y = (np.asarray(column, float) for column in list(w.points().values())[:2])
    # The peak so far is that of making the points.
    with open("/proc/self/clear_refs", "w") as peaks:
        peaks.write("5")
    before = peak_megabytes()
    plain: dict[str, Any] = {"view": (0, 1, 0, 1), "size": (w.WIDTH, w.HEIGHT), "sigma": 0}
    ours = best(lambda: myria.heatmap({"x": x, "y": y}, **plain).values, 5)
    by_default = best(lambda: myria.heatmap({"x": x, "y": y}).values, 5)
    added = peak_megabytes() - before
    theirs = best(lambda: bin_2d(x, y, 0, 1, 0, 1, w.WIDTH, w.HEIGHT), 5)
    counted = np.sum(bin_2d(x, y, 0, 1, 0, 1, w.WIDTH, w.HEIGHT), dtype=float)
    few = best(lambda: myria.heatmap({"x": x[:1000], "y": y[:1000]}).values, 50)
    importing = min(float(subprocess.check_output([sys.executable, "-c", IMPORT])) for _ in range(5))
    print("| job | Myria |\n|---|---|")
    print(f"| 50 M f64 points in a given view | {ours:.3f} s, {theirs / ours:.1f} times as fast as xy |")
    print(f"| the same with no options | {by_default:.3f} s |\n| the memory that those add | {added:.0f} MB |")
    print(f"| 1,000 points with no options | {1e3 * few:.1f} ms |")
    print(f"| `import myria`, after NumPy | {1e3 * importing:.0f} ms |")
    return int(abs(myria.heatmap({"x": x, "y": y}, **plain).tally.drawn / counted - 1) > 1e-3)


if __name__ == "__main__":
    sys.exit(main())
