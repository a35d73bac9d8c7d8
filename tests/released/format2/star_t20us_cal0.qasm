OPENQASM 3.0;
include "stdgates.inc";

// qasmgen program. Bit c[j] holds site j. Check this file with `qasmgen verify`.
//| {
//|   "format": 2,
//|   "time": 2e-05,
//|   "role": {"calibration": 0},
//|   "method": "calibration",
//|   "settings": {},
//|   "error": 1e-10,
//|   "error_kind": "measured",
//|   "precompute": "none",
//|   "valid_for": "every state",
//|   "predicted_fidelity": 0.9485,
//|   "counts": {},
//|   "sections": {"prepare": 0, "evolve": 0, "read out": 0},
//|   "duration": "0ns",
//|   "layout": {"start": [0, 1, 2], "end": [0, 1, 2]},
//|   "spec": {
//|     "name": "star",
//|     "model": {
//|       "kind": "spin",
//|       "terms": [
//|         {"pauli": "X0 X1", "coefficient": 31415.92653589793},
//|         {"pauli": "Z1 Z2", "coefficient": 12566.370614359172},
//|         {"pauli": "Z0", "coefficient": -18849.55592153876}
//|       ],
//|       "sites": 3
//|     },
//|     "state": {"kind": "product", "spins": ["+i", "1", [1.0, 2.0]]},
//|     "evolution": {"time": [2e-05], "method": "direct", "controlled": false, "optimize": "gates"},
//|     "output": {
//|       "readout": "none",
//|       "dialect": "iqm",
//|       "schedule": "alap",
//|       "physical_qubits": false,
//|       "reset": false,
//|       "observables": ["X0 Y1"],
//|       "mitigation": ["readout", "extrapolation"]
//|     },
//|     "device": {
//|       "preset": "iqm-deneb",
//|       "qubits": 4,
//|       "hub": 4,
//|       "hub_kind": "resonator",
//|       "tunable": false,
//|       "entangler": "cz",
//|       "direction": "both",
//|       "readout": "parallel",
//|       "t1": {"default": "35us", "hub": "5.4us"},
//|       "t2": {"default": "33us", "hub": "10.8us"},
//|       "durations": {"one_qubit": "40ns", "two_qubit": "120ns", "move": "96ns", "measure": "0ns"},
//|       "errors": {"one_qubit": 0.00015, "two_qubit": {"1": 0.05, "default": 0.012}, "readout": 0.02}
//|     },
//|     "display_units": {"time": "us", "energy": "kHz"}
//|   }
//| }

// A pulse of the angle alpha, about the axis at the angle beta from x.
gate r(alpha, beta) a {
  rz(-beta) a;
  rx(alpha) a;
  rz(beta) a;
}

// Carry a qubit's state into the empty resonator, or back.
gate move a, resonator {
  swap a, resonator;
}

qubit[5] q;
bit[3] c;

// read out: measure
barrier q;
c[0] = measure q[0];
c[1] = measure q[1];
c[2] = measure q[2];
