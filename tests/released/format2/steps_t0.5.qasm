OPENQASM 2.0;
include "qelib1.inc";

// qasmgen program. Bit c[j] holds site j. Check this file with `qasmgen verify`.
//| {
//|   "format": 2,
//|   "time": 0.5,
//|   "method": "sweep",
//|   "settings": {"order": 2, "steps": 1, "tuned": false},
//|   "error": null,
//|   "error_kind": null,
//|   "precompute": "none",
//|   "valid_for": "every state",
//|   "formula": {"scheme": "strang", "steps": 1, "tour": ["0 1", "0 2", "1 2"], "merged": false},
//|   "counts": {"rx": 10, "ry": 16, "rz": 19, "rzz": 12},
//|   "sections": {"prepare": 0, "evolve": 57, "read out": 0},
//|   "duration": "6650ns",
//|   "layout": {"start": [0, 1, 2], "end": [0, 1, 2]},
//|   "spec": {
//|     "name": "steps",
//|     "model": {
//|       "kind": "bcs",
//|       "terms": [],
//|       "coupling": "0.5 + t",
//|       "levels": [0.0, 1.0, 2.0],
//|       "temperature": 0.0
//|     },
//|     "state": {"kind": "none"},
//|     "evolution": {
//|       "time": [0.5],
//|       "method": "auto",
//|       "steps": 1,
//|       "controlled": false,
//|       "optimize": "gates"
//|     },
//|     "output": {
//|       "readout": "return",
//|       "dialect": "qasm2",
//|       "schedule": "alap",
//|       "physical_qubits": false,
//|       "reset": false
//|     },
//|     "device": {
//|       "preset": "generic",
//|       "hub": 0,
//|       "hub_kind": "qubit",
//|       "tunable": false,
//|       "entangler": "rzz",
//|       "direction": "both",
//|       "readout": "parallel",
//|       "t1": "125ms",
//|       "t2": "90ms",
//|       "durations": {"one_qubit": "50ns", "two_qubit": "500ns", "rz": "0ns", "measure": "0ns"}
//|     }
//|   }
//| }

// exp(-i theta ZZ / 2)
gate rzz(theta) a, b {
  cx a, b;
  rz(theta) b;
  cx a, b;
}

qreg q[3];
creg c[3];

// evolve: step 1 of 1
rz(0.0703125) q[0];
ry(-1.5707963267949) q[0];
rz(-0.1796875) q[1];
ry(-1.5707963267949) q[1];
rzz(-0.15625) q[0], q[1];
rz(1.5707963267949) q[0];
ry(1.5707963267949) q[0];
rz(1.5707963267949) q[1];
ry(1.5707963267949) q[1];
rzz(-0.15625) q[0], q[1];
rz(-1.5707963267949) q[0];
rx(-1.5707963267949) q[0];
rz(-0.4296875) q[2];
ry(-1.5707963267949) q[2];
rzz(1.4145463267949) q[0], q[2];
rz(1.5707963267949) q[0];
ry(1.5707963267949) q[0];
rz(1.5707963267949) q[2];
ry(1.5707963267949) q[2];
rzz(1.4145463267949) q[0], q[2];
rx(-1.5707963267949) q[0];
rx(-1.5707963267949) q[2];
rzz(1.5707963267949) q[0], q[2];
rz(-0.15541788943788) q[0];
rx(1.5707963267949) q[0];
ry(-0.15541788943788) q[1];
rzz(-0.3631518332283) q[0], q[1];
ry(1.5707963267949) q[0];
ry(1.5707963267949) q[1];
rzz(-0.3631518332283) q[0], q[1];
rz(-1.5707963267949) q[0];
rx(-2.46718994247648) q[0];
rz(0.1875) q[2];
ry(-1.5707963267949) q[2];
rzz(1.3520463267949) q[0], q[2];
rz(1.5707963267949) q[0];
ry(1.5707963267949) q[0];
rz(1.5707963267949) q[2];
ry(1.5707963267949) q[2];
rzz(1.3520463267949) q[0], q[2];
rx(-1.5707963267949) q[0];
rx(-1.5707963267949) q[2];
rzz(1.5707963267949) q[0], q[2];
ry(-1.5707963267949) q[0];
rz(-1.5707963267949) q[1];
rx(-2.6909953647031) q[1];
rzz(-0.21875) q[0], q[1];
rz(1.5707963267949) q[0];
ry(1.5707963267949) q[0];
rz(1.5707963267949) q[1];
ry(1.5707963267949) q[1];
rzz(-0.21875) q[0], q[1];
rx(-1.5707963267949) q[0];
rz(0.1171875) q[0];
rx(-1.5707963267949) q[1];
rz(-0.1328125) q[1];
rz(-0.3828125) q[2];

// read out: measure
measure q[0] -> c[0];
measure q[1] -> c[1];
measure q[2] -> c[2];
