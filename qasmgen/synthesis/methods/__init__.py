"""The ways to turn an evolution into a circuit. A new one is a module, an entry here, and its name in the spec."""

from qasmgen.synthesis.methods.compress.method import COMPRESS
from qasmgen.synthesis.methods.direct import DIRECT
from qasmgen.synthesis.methods.exact import EXACT
from qasmgen.synthesis.methods.free_fermion import FREE_FERMION
from qasmgen.synthesis.methods.gaudin import GAUDIN
from qasmgen.synthesis.methods.sweep.method import SWEEP

METHODS = (SWEEP, GAUDIN, EXACT, FREE_FERMION, COMPRESS, DIRECT)
"""With steps given and no tolerance, `auto` takes the first."""
