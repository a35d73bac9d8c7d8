OPENQASM 3.0;

// qasmgen program. Bit c[j] holds site j. Check this file with `qasmgen verify`.
//| {
//|   "format": 1,
//|   "time": 0.5,
//|   "method": "sweep",
//|   "settings": {"order": 2, "steps": 1, "tuned": false},
//|   "error": 0.00128,
//|   "error_kind": "measured",
//|   "counts": {"cx": 12, "rx": 9, "ry": 13, "rz": 20},
//|   "sections": {"prepare": 11, "evolve": 38, "read out": 5},
//|   "duration": "6650ns",
//|   "layout": {"start": [0, 1, 2, 3], "end": [0, 1, 2, 3]},
//|   "spec": {
//|     "name": "bath",
//|     "model": {
//|       "kind": "central-spin",
//|       "terms": [],
//|       "couplings": [1.0, 0.5],
//|       "field": {"times": [0.0, 1.0], "values": [0.5, 1.0]},
//|       "moments": [1.0, 0.1, 0.1]
//|     },
//|     "state": {"kind": "occupied", "sites": [0]},
//|     "evolution": {"time": [0.5], "method": "sweep", "controlled": false},
//|     "output": {
//|       "readout": "imaginary",
//|       "dialect": "braket",
//|       "schedule": "alap",
//|       "physical_qubits": false
//|     },
//|     "device": {
//|       "preset": "generic",
//|       "hub": 0,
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
bit[4] c;

// prepare
barrier q;
rz(-1.5707963267949) q[0];
ry(1.5707963267949) q[0];
rz(-1.5707963267949) q[3];
ry(-1.5707963267949) q[3];
cnot q[0], q[3];
rx(1.5707963267949) q[0];
rz(1.5707963267949) q[3];
cnot q[0], q[3];
rz(1.5707963267949) q[0];
rx(-1.5707963267949) q[3];
rz(1.5707963267949) q[3];

// evolve: step 1 of 1
barrier q;
rz(0.06640625) q[0];
rz(0.006640625) q[1];
cnot q[0], q[1];
rx(0.125) q[0];
rz(-3.01659265358979) q[1];
ry(1.5707963267949) q[1];
cnot q[0], q[1];
rx(-0.125) q[0];
ry(-1.5707963267949) q[1];
rz(1.5707963267949) q[1];
cnot q[0], q[1];
ry(3.14159265358979) q[0];
rz(-0.03543178677855) q[0];
rz(1.54200516501635) q[2];
cnot q[0], q[2];
rx(-0.12468952407133) q[0];
rz(3.01659265358979) q[2];
ry(1.5707963267949) q[2];
cnot q[0], q[2];
rx(-0.12468952407133) q[0];
ry(-1.5707963267949) q[2];
rz(1.5707963267949) q[2];
cnot q[0], q[2];
ry(3.14159265358979) q[0];
rz(0.12136928677855) q[0];
rz(1.5864213267949) q[1];
cnot q[0], q[1];
rx(0.125) q[0];
rz(-3.01659265358979) q[1];
ry(1.5707963267949) q[1];
cnot q[0], q[1];
rx(-0.125) q[0];
ry(-1.5707963267949) q[1];
rz(1.5707963267949) q[1];
cnot q[0], q[1];
rz(-1.4809525767949) q[0];
rz(1.5797807017949) q[1];
rz(0.05949008822145) q[2];

// read out
barrier q;
ry(-1.5707963267949) q[0];
ry(1.5707963267949) q[3];
cnot q[0], q[3];
ry(1.5707963267949) q[0];
rx(1.1957963267949) q[3];

// read out: measure
barrier q;
c[0] = measure q[0];
c[1] = measure q[1];
c[2] = measure q[2];
c[3] = measure q[3];
