import os
import subprocess
import sys
from importlib import import_module

NAMES = (
    "master",
    "networks",
    "simulation",
    "cost_model",
    "wkb",
    "coverage",
    "guided",
    "splitting",
    "life_cycles",
    "calibration",
    "plans",
    "landscapes",
    "crossover",
    "sweep",
)

if __name__ == "__main__":
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # before NumPy loads: every figure is for one core
    for name in sys.argv[1:] or NAMES:
        if name not in NAMES:
            sys.exit(f"There is no benchmark '{name}'. Choose from: {', '.join(NAMES)}.")
        if len(sys.argv) == 2:
            import_module(f"benchmarks.{name}").main()
        else:  # a process of its own, or one's memory would count as the next one's
            subprocess.check_call([sys.executable, "-m", "benchmarks", name])
