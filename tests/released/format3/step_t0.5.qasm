OPENQASM 3.0;
include "stdgates.inc";

// qasmgen program. Bit c[j] holds site j. Check this file with `qasmgen verify`.
//| {
//|   "format": 3,
//|   "generator": "qasmgen 1.2.0",
//|   "time": 0.5,
//|   "method": "sweep",
//|   "settings": {"order": 1, "steps": 1, "tuned": false},
//|   "error": null,
//|   "error_kind": null,
//|   "precompute": "none",
//|   "valid_for": "every state",
//|   "formula": {
//|     "scheme": "lie",
//|     "steps": 1,
//|     "tour": [
//|       "Z0 Z1", "Z0 Z2", "Z0 Z3", "Z1 Z3", "Z2 Z3", "X0 X1 Y2 Y3", "X0 Y1 Y2 X3", "Z1 Z2",
//|       "Y0 Y1 X2 X3", "Y0 X1 X2 Y3"
//|     ],
//|     "merged": false,
//|     "network": true
//|   },
//|   "counts": {"cx": 14, "rx": 5, "ry": 16, "rz": 19},
//|   "sections": {"prepare": 0, "evolve": 54, "read out": 0},
//|   "duration": "7600ns",
//|   "layout": {"start": [0, 1, 2, 3], "end": [2, 0, 3, 1]},
//|   "spec": {
//|     "name": "step",
//|     "model": {
//|       "kind": "spin",
//|       "terms": [
//|         {"pauli": "I", "coefficient": -0.10749999999999998},
//|         {"pauli": "X0 X1 Y2 Y3", "coefficient": -0.045},
//|         {"pauli": "X0 Y1 Y2 X3", "coefficient": 0.045},
//|         {"pauli": "Y0 X1 X2 Y3", "coefficient": 0.045},
//|         {"pauli": "Y0 Y1 X2 X3", "coefficient": -0.045},
//|         {"pauli": "Z0", "coefficient": 0.17250000000000001},
//|         {"pauli": "Z0 Z1", "coefficient": 0.1675},
//|         {"pauli": "Z0 Z2", "coefficient": 0.12000000000000002},
//|         {"pauli": "Z0 Z3", "coefficient": 0.165},
//|         {"pauli": "Z1", "coefficient": 0.17249999999999996},
//|         {"pauli": "Z1 Z2", "coefficient": 0.165},
//|         {"pauli": "Z1 Z3", "coefficient": 0.12000000000000002},
//|         {"pauli": "Z2", "coefficient": -0.22000000000000003},
//|         {"pauli": "Z2 Z3", "coefficient": 0.175},
//|         {"pauli": "Z3", "coefficient": -0.22000000000000003}
//|       ],
//|       "sites": 4
//|     },
//|     "state": {"kind": "none"},
//|     "evolution": {
//|       "time": [0.5],
//|       "method": "auto",
//|       "order": 1,
//|       "steps": 1,
//|       "controlled": false,
//|       "optimize": "gates"
//|     },
//|     "output": {
//|       "readout": "none",
//|       "dialect": "timed",
//|       "schedule": "alap",
//|       "layout": "free",
//|       "physical_qubits": false,
//|       "reset": false
//|     },
//|     "device": {
//|       "preset": "generic",
//|       "hub": 0,
//|       "hub_kind": "qubit",
//|       "tunable": false,
//|       "entangler": "cx",
//|       "direction": "both",
//|       "readout": "parallel",
//|       "t1": "125ms",
//|       "t2": "90ms",
//|       "durations": {"one_qubit": "50ns", "two_qubit": "500ns", "rz": "0ns", "measure": "0ns"}
//|     }
//|   }
//| }

qubit[4] q;

// evolve: step 1 of 1
@qasmgen_timing start=0ns duration=7600ns
barrier q;
delay[1000ns] q[3];
delay[500ns] q[2];
rz(0.1725) q[0];
rz(0.1725) q[1];
cx q[0], q[1];
delay[1100ns] q[1];
rz(-0.22) q[2];
cx q[0], q[2];
delay[1100ns] q[2];
ry(-1.5707963267949) q[0];
rz(-0.22) q[3];
ry(1.5707963267949) q[3];
cx q[0], q[3];
delay[1100ns] q[3];
ry(1.5707963267949) q[0];
rz(0.165) q[0];
rz(0.1675) q[1];
cx q[0], q[1];
delay[1100ns] q[1];
ry(-1.5707963267949) q[0];
rz(0.12) q[2];
ry(1.5707963267949) q[2];
cx q[0], q[2];
delay[1700ns] q[2];
rx(-0.175) q[0];
ry(-1.5707963267949) q[3];
cx q[0], q[3];
delay[550ns] q[3];
rz(1.5707963267949) q[0];
ry(1.5257963267949) q[0];
rz(0.12) q[1];
ry(1.5707963267949) q[1];
cx q[0], q[1];
delay[1150ns] q[1];
rx(-1.5707963267949) q[0];
rz(-0.045) q[0];
ry(1.5707963267949) q[3];
rz(-1.5707963267949) q[3];
cx q[0], q[3];
delay[1650ns] q[3];
rx(1.5707963267949) q[0];
cx q[0], q[2];
delay[600ns] q[2];
ry(-0.045) q[0];
cx q[0], q[1];
delay[1100ns] q[1];
ry(0.045) q[0];
rz(-1.5707963267949) q[2];
cx q[0], q[2];
delay[1600ns] q[2];
rz(-1.5707963267949) q[0];
rx(-1.5707963267949) q[0];
rz(1.4057963267949) q[3];
ry(-1.5707963267949) q[3];
cx q[0], q[3];
delay[500ns] q[3];
rz(1.5707963267949) q[0];
ry(1.5707963267949) q[0];
ry(-1.5707963267949) q[1];
cx q[0], q[1];
delay[550ns] q[1];
ry(1.5707963267949) q[3];
rz(-1.5707963267949) q[3];
cx q[0], q[3];
delay[50ns] q[0];
rz(1.5707963267949) q[1];
rx(-1.5707963267949) q[2];
rz(1.5707963267949) q[2];
ry(3.14159265358979) q[3];
rz(1.5707963267949) q[3];
