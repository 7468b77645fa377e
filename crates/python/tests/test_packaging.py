"""Tools that find modules without running them."""

import importlib.util
import subprocess
import sys

PROGRAM = """
import pickle
import kernel_sampling as ks

kernel = pickle.loads(pickle.dumps(ks.kernels.Matern(2.5, 0.3)))
fit = ks.Gp(kernel).fit([0, 1, 2], [0, 1, 0], progress=True, rng=0)
print(fit.stop.name in ks.Stop.__members__, ks.select([[1, 0], [1, 0], [0, 1]], 2))
"""


def test_the_kernels_are_a_module_like_any_other():
    assert importlib.util.find_spec("kernel_sampling.kernels").origin.endswith("kernels.py")


def test_a_frozen_program_runs(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    optional = [f"--exclude-module={name}" for name in ["dask", "pandas", "polars", "scipy", "pytest"]]
    freeze = [sys.executable, "-m", "PyInstaller", "--log-level=ERROR", *optional, "program.py"]
    subprocess.run(freeze, cwd=tmp_path, check=True)

    output = subprocess.check_output([tmp_path / "dist" / "program" / "program"], text=True)
    assert output == "True [0 2]\n"
