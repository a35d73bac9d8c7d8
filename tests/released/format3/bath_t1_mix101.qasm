OPENQASM 3.0;
include "stdgates.inc";

// qasmgen program. Bit c[j] holds site j. Check this file with `qasmgen verify`.
//| {
//|   "format": 3,
//|   "generator": "qasmgen 1.2.0",
//|   "time": 1.0,
//|   "role": {"preparation": "101"},
//|   "method": "sweep",
//|   "settings": {"order": 2, "steps": 1, "tuned": false},
//|   "error": 0.0157,
//|   "error_kind": "measured",
//|   "precompute": "none",
//|   "valid_for": "state",
//|   "predicted_fidelity": 0.9101,
//|   "formula": {"scheme": "strang", "steps": 1, "tour": ["0 1", "0 2", "0 3"], "merged": false},
//|   "counts": {"cz": 15, "rx": 15, "ry": 16, "rz": 21},
//|   "sections": {"prepare": 3, "evolve": 64, "read out": 0},
//|   "duration": "8150ns",
//|   "layout": {"start": [0, 1, 4, 3], "end": [0, 1, 4, 3]},
//|   "spec": {
//|     "name": "bath",
//|     "model": {"kind": "central-spin", "terms": [], "couplings": [1.0, 0.7, 0.4], "field": 0.0},
//|     "state": {
//|       "kind": "product",
//|       "spins": ["+", "mixed", "mixed", "mixed"],
//|       "samples": 3,
//|       "seed": 5
//|     },
//|     "evolution": {
//|       "time": [1.0],
//|       "tolerance": 0.05,
//|       "method": "auto",
//|       "controlled": false,
//|       "optimize": "gates"
//|     },
//|     "output": {
//|       "readout": "z",
//|       "dialect": "timed",
//|       "schedule": "alap",
//|       "layout": "fixed",
//|       "physical_qubits": false,
//|       "reset": false,
//|       "observables": [{"name": "one", "occupied": [1]}],
//|       "mitigation": ["readout"]
//|     },
//|     "device": {
//|       "preset": "generic",
//|       "qubits": 5,
//|       "backend_qubits": [7, 2, 3, 4, 9],
//|       "hub": 0,
//|       "hub_kind": "qubit",
//|       "tunable": false,
//|       "entangler": "cz",
//|       "direction": "both",
//|       "readout": "parallel",
//|       "t1": "125ms",
//|       "t2": "90ms",
//|       "durations": {"one_qubit": "50ns", "two_qubit": "500ns", "rz": "0ns", "measure": "0ns"},
//|       "errors": {"two_qubit": {"2": 0.02, "default": 0.004}, "readout": 0.01}
//|     }
//|   }
//| }

qubit[5] q;
bit[4] c;

// prepare
@qasmgen_timing start=0ns duration=50ns
barrier q;
delay[50ns] q[4];
delay[50ns] q[2];
ry(1.5707963267949) q[0];
ry(3.14159265358979) q[1];
ry(3.14159265358979) q[3];

// evolve: step 1 of 1
@qasmgen_timing start=50ns duration=8100ns
barrier q;
delay[1600ns] q[4];
delay[3200ns] q[3];
delay[8100ns] q[2];
delay[50ns] q[0];
rz(3.14159265358979) q[1];
ry(1.5707963267949) q[1];
cz q[0], q[1];
rx(0.25) q[0];
ry(-1.5707963267949) q[1];
rz(-2.89159265358979) q[1];
cz q[0], q[1];
rx(-0.25) q[0];
rz(1.5707963267949) q[1];
ry(1.5707963267949) q[1];
cz q[0], q[1];
delay[4750ns] q[1];
rz(-1.5707963267949) q[0];
rz(3.14159265358979) q[4];
ry(1.5707963267949) q[4];
cz q[0], q[4];
rx(0.175) q[0];
ry(-1.5707963267949) q[4];
rz(-2.96659265358979) q[4];
cz q[0], q[4];
rx(-0.175) q[0];
rz(1.5707963267949) q[4];
ry(1.5707963267949) q[4];
cz q[0], q[4];
delay[1550ns] q[4];
rz(-1.5707963267949) q[0];
rz(3.14159265358979) q[3];
ry(1.5707963267949) q[3];
cz q[0], q[3];
rx(0.2) q[0];
ry(-1.5707963267949) q[3];
rz(-2.94159265358979) q[3];
cz q[0], q[3];
rx(-0.2) q[0];
rz(1.5707963267949) q[3];
ry(1.5707963267949) q[3];
cz q[0], q[3];
delay[3200ns] q[3];
rz(-1.5707963267949) q[0];
rx(1.5707963267949) q[4];
cz q[0], q[4];
rx(0.175) q[0];
ry(-1.5707963267949) q[4];
rz(-2.96659265358979) q[4];
cz q[0], q[4];
rx(-0.175) q[0];
rz(1.5707963267949) q[4];
ry(1.5707963267949) q[4];
cz q[0], q[4];
delay[1600ns] q[4];
rz(-1.5707963267949) q[0];
rx(1.5707963267949) q[1];
cz q[0], q[1];
rx(0.25) q[0];
ry(-1.5707963267949) q[1];
rz(-2.89159265358979) q[1];
cz q[0], q[1];
rx(-0.25) q[0];
rz(1.5707963267949) q[1];
ry(1.5707963267949) q[1];
cz q[0], q[1];
delay[50ns] q[0];
rz(-1.5707963267949) q[0];
rz(-1.5707963267949) q[1];
rx(-1.5707963267949) q[1];
rz(-1.5707963267949) q[4];
rx(-1.5707963267949) q[4];
rz(-1.5707963267949) q[3];
rx(-1.5707963267949) q[3];

// read out: measure
barrier q;
c[0] = measure q[0];
c[1] = measure q[1];
c[2] = measure q[4];
c[3] = measure q[3];
