import io
import subprocess

import numpy as np

from tests.support.programs import missing, program
from tests.support.traces import NAMES, autocorrelated, export_of, written

SCRIPT = """
if (!requireNamespace("coda", quietly = TRUE)) quit(status = 77)
unzip("draws.zip")
chains <- coda::mcmc.list(lapply(1:4, function(chain)
  coda::read.coda(sprintf("CODAchain%d.txt", chain), "CODAindex.txt", quiet = TRUE)))
cat(coda::varnames(chains), "\n")
cat(start(chains), end(chains), coda::thin(chains), "\n")
cat(sprintf("%.17g", unlist(chains)), "\n")
"""


def test_r_reads_names_thinning_and_draws(tmp_path):
    values = autocorrelated(draws=50)
    values[0, 0, :3] = np.inf, -np.inf, 1e-9
    (tmp_path / "draws.zip").write_bytes(written("coda", export_of(values, thin=5)))
    run = subprocess.run([program("Rscript"), "-e", SCRIPT], cwd=tmp_path, capture_output=True, text=True)
    if run.returncode == 77:
        missing("R's package coda is not installed")
    assert run.returncode == 0, run.stderr
    names, iterations, numbers = run.stdout.splitlines()
    assert names.split() == NAMES
    assert iterations.split() == ["5", "250", "5"]
    np.testing.assert_allclose(np.loadtxt(io.StringIO(numbers)), values.swapaxes(0, 1).ravel(), rtol=1e-15)
