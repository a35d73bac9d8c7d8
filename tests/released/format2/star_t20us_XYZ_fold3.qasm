OPENQASM 3.0;
include "stdgates.inc";

// qasmgen program. Bit c[j] holds site j. Check this file with `qasmgen verify`.
//| {
//|   "format": 2,
//|   "time": 2e-05,
//|   "role": {"basis": "XYZ", "fold": 3},
//|   "method": "direct",
//|   "settings": {},
//|   "error": 1e-10,
//|   "error_kind": "measured",
//|   "precompute": "state",
//|   "valid_for": "state",
//|   "predicted_fidelity": 0.5759,
//|   "counts": {"cz": 9, "move": 18, "r": 39},
//|   "sections": {"prepare": 0, "evolve": 60, "read out": 6},
//|   "duration": "3408ns",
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

// evolve: the final state
@qasmgen_timing start=0ns duration=3288ns
barrier q;
r(1.81395881630402, 0.0) q[1];
r(-1.81395881630402, 0.0) q[1];
r(1.81395881630402, 0.0) q[1];
r(1.87140143866261, 3.14159265358979) q[0];
r(-1.87140143866261, 3.14159265358979) q[0];
r(1.87140143866261, 3.14159265358979) q[0];
move q[1], q[4];
move q[1], q[4];
move q[1], q[4];
cz q[0], q[4];
cz q[0], q[4];
cz q[0], q[4];
move q[1], q[4];
move q[1], q[4];
move q[1], q[4];
r(1.24044660301369, -2.78385300162047) q[1];
r(-1.24044660301369, -2.78385300162047) q[1];
r(1.24044660301369, -2.78385300162047) q[1];
r(0.24040285750052, 0.0) q[2];
r(-0.24040285750052, 0.0) q[2];
r(0.24040285750052, 0.0) q[2];
move q[1], q[4];
move q[1], q[4];
move q[1], q[4];
cz q[2], q[4];
cz q[2], q[4];
cz q[2], q[4];
move q[1], q[4];
move q[1], q[4];
move q[1], q[4];
r(2.97922715434676, -2.32015807036296) q[1];
r(-2.97922715434676, -2.32015807036296) q[1];
r(2.97922715434676, -2.32015807036296) q[1];
r(0.53153780274485, 1.46792614645959) q[0];
r(-0.53153780274485, 1.46792614645959) q[0];
r(0.53153780274485, 1.46792614645959) q[0];
move q[1], q[4];
move q[1], q[4];
move q[1], q[4];
cz q[0], q[4];
cz q[0], q[4];
cz q[0], q[4];
move q[1], q[4];
move q[1], q[4];
move q[1], q[4];
r(1.57079632679468, 0.95207436176299) q[0];
r(-1.57079632679468, 0.95207436176299) q[0];
r(1.57079632679468, 0.95207436176299) q[0];
r(3.14159265358979, -1.24619334788308) q[0];
r(-3.14159265358979, -1.24619334788308) q[0];
r(3.14159265358979, -1.24619334788308) q[0];
r(3.1415926535898, 1.98151361840832) q[1];
r(-3.1415926535898, 1.98151361840832) q[1];
r(3.1415926535898, 1.98151361840832) q[1];
r(2.16072326908496, 1.57079632679494) q[2];
r(-2.16072326908496, 1.57079632679494) q[2];
r(2.16072326908496, 1.57079632679494) q[2];
r(3.14159265358979, -2.28747074785638) q[2];
r(-3.14159265358979, -2.28747074785638) q[2];
r(3.14159265358979, -2.28747074785638) q[2];

// read out
@qasmgen_timing start=3288ns duration=120ns
barrier q;
r(1.5707963267949, -1.5707963267949) q[0];
r(-1.5707963267949, -1.5707963267949) q[0];
r(1.5707963267949, -1.5707963267949) q[0];
r(1.5707963267949, 0.0) q[1];
r(-1.5707963267949, 0.0) q[1];
r(1.5707963267949, 0.0) q[1];

// read out: measure
barrier q;
c[0] = measure q[0];
c[1] = measure q[1];
c[2] = measure q[2];
