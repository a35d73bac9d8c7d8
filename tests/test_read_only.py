"""An installation in which numba finds no folder for its cache, as in many CI containers."""

import subprocess
import sys

import pytest
from support import ROOT

# File permissions do not stop root, which CI often is. So the script makes numba's own test of
# each folder fail instead.
SCRIPT = """
import sys
from numba.core import caching

def refuse(self):
    raise PermissionError("read-only file system")

for locator in vars(caching).values():
    if isinstance(locator, type) and "ensure_cache_path" in vars(locator):
        locator.ensure_cache_path = refuse

import qasmgen
import qasmgen.accuracy.spin_kernel, qasmgen.synthesis.routing.beams.strings
import qasmgen.verifier.sectors.kernels
from qasmgen.accuracy.kernel import apply_gates

assert apply_gates.stats.cache_path is None
small = qasmgen.load_spec(sys.argv[1], ["evolution.method=sweep", "evolution.time=0.5"])
assert qasmgen.verify(qasmgen.generate(small), strict=True)[0].passed
terms = [{"pauli": pauli, "on": "chain", "coefficient": 1} for pauli in ("XX", "ZZ", "X")]
model, state = {"kind": "spin", "sites": 17, "terms": terms}, {"kind": "occupied", "sites": [3]}
large = qasmgen.generate({"model": model, "state": state, "evolution": {"time": 0.05, "steps": 1}})
assert qasmgen.verify(large)[0]["physics"].means.startswith("matrix product states")
"""


@pytest.mark.slow
def test_it_runs_without_a_cache():
    run = subprocess.run(
        [sys.executable, "-c", SCRIPT, ROOT / "examples" / "ising3.toml"],
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stderr
