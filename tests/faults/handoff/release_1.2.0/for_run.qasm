OPENQASM 3.0;
include "stdgates.inc";

// qasmgen program. Bit c[j] holds site j. Check this file with `qasmgen verify`.
//| {
//|   "format": 3,
//|   "generator": "qasmgen 1.2.0",
//|   "time": 0.5,
//|   "method": "sweep",
//|   "settings": {"order": 2, "steps": 3, "tuned": false},
//|   "error": null,
//|   "error_kind": null,
//|   "precompute": "none",
//|   "valid_for": "every state",
//|   "predicted_fidelity": 0.8381,
//|   "formula": {"scheme": "strang", "steps": 3, "tour": ["0 1", "0 2"], "merged": false},
//|   "counts": {"cx": 21, "rx": 16, "ry": 30, "rz": 38},
//|   "sections": {"prepare": 1, "evolve": 104, "read out": 0},
//|   "duration": "11636.574ns",
//|   "layout": {"start": [2, 1, 0], "end": [2, 1, 0]},
//|   "spec": {
//|     "name": "a",
//|     "model": {
//|       "kind": "spin",
//|       "terms": [
//|         {"pauli": "ZZ", "coefficient": 0.6, "on": "star"},
//|         {"pauli": "XX", "coefficient": 0.2, "on": "star"},
//|         {"pauli": "X", "coefficient": 0.7, "on": "all"},
//|         {"pauli": "Y1", "coefficient": 0.3}
//|       ],
//|       "sites": 3
//|     },
//|     "state": {"kind": "product", "spins": ["0", "+"]},
//|     "evolution": {
//|       "time": [0.5],
//|       "method": "auto",
//|       "order": 2,
//|       "steps": 3,
//|       "controlled": false,
//|       "precompute": "none",
//|       "optimize": "gates"
//|     },
//|     "output": {
//|       "readout": "z",
//|       "dialect": "timed",
//|       "schedule": "alap",
//|       "layout": "fixed",
//|       "physical_qubits": false,
//|       "reset": false
//|     },
//|     "device": {
//|       "preset": "generic",
//|       "qubits": 3,
//|       "backend_qubits": [0, 1, 2],
//|       "hub": 1,
//|       "hub_kind": "qubit",
//|       "tunable": false,
//|       "entangler": "cx",
//|       "direction": "both",
//|       "readout": "parallel",
//|       "t1": {"0": "151.182162us", "1": "194.864945us", "2": "182.770259us", "default": "125ms"},
//|       "t2": {"0": "195.04637us", "1": "131.183145us", "2": "140.919914us", "default": "90ms"},
//|       "durations": {
//|         "one_qubit": {"0": "53.28ns", "1": "57.498ns", "2": "45.732ns", "default": "50ns"},
//|         "two_qubit": {"0": "451.77ns", "2": "410.478ns", "default": "500ns"},
//|         "rx": {"0": "106.56ns", "1": "114.996ns", "2": "91.464ns"},
//|         "ry": {"0": "106.56ns", "1": "114.996ns", "2": "91.464ns"},
//|         "rz": "0ns",
//|         "measure": {"0": "1.34199us", "1": "765.234ns", "2": "1.389054us", "default": "0ns"},
//|         "reset": "2.212008us"
//|       },
//|       "errors": {
//|         "one_qubit": {"0": 0.000144195, "1": 0.000135594, "2": 0.00014189},
//|         "two_qubit": {"0": 0.000848585, "2": 0.00128155},
//|         "readout": {"0": 0.000964706, "1": 0.00427758, "2": 0.00438392}
//|       }
//|     }
//|   }
//| }

qubit[3] q;
bit[3] c;

// prepare
@qasmgen_timing start=0ns duration=114.996ns
barrier q;
delay[114.996ns] q[2];
delay[114.996ns] q[0];
ry(1.5707963267949) q[1];

// evolve: step 1 of 3
@qasmgen_timing start=114.996ns duration=3276.72ns
barrier q;
delay[23.532ns] q[2];
delay[1584.858ns] q[0];
rz(1.16590454050981) q[1];
ry(0.0634647758822) q[1];
rz(-1.16590454050981) q[1];
rx(0.05833333333333) q[2];
cx q[1], q[2];
delay[23.532ns] q[2];
rx(1.60412966012823) q[1];
rz(-1.4707963267949) q[2];
ry(1.5707963267949) q[2];
cx q[1], q[2];
delay[23.532ns] q[2];
rx(-1.5707963267949) q[1];
ry(-1.5707963267949) q[2];
rz(1.5707963267949) q[2];
cx q[1], q[2];
delay[1700.298ns] q[2];
ry(0.0586235500117) q[1];
rz(1.5707963267949) q[1];
rx(-3.02463577024476) q[0];
cx q[1], q[0];
delay[8.436ns] q[0];
rx(-0.06666666666667) q[1];
rz(2.94227468933267) q[0];
ry(1.5707963267949) q[0];
cx q[1], q[0];
delay[8.436ns] q[0];
rx(-0.00068203574288) q[1];
ry(-1.5707963267949) q[0];
rz(1.5707963267949) q[0];
cx q[1], q[0];

// evolve: step 2 of 3
@qasmgen_timing start=3391.716ns duration=3276.72ns
barrier q;
delay[23.532ns] q[2];
delay[1584.858ns] q[0];
rz(-3.14087683921815) q[1];
ry(0.11724676230478) q[1];
rz(-1.56712809448641) q[1];
rz(2.73663184927015) q[2];
ry(0.19071553746479) q[2];
rz(-1.16652838632208) q[2];
cx q[1], q[2];
delay[23.532ns] q[2];
rx(-3.07494637230552) q[1];
rz(0.19925533480441) q[2];
ry(1.5707963267949) q[2];
cx q[1], q[2];
delay[23.532ns] q[2];
rx(3.14091048252366) q[1];
ry(-1.5707963267949) q[2];
rz(1.5707963267949) q[2];
cx q[1], q[2];
delay[1700.298ns] q[2];
rz(-0.00366823230848) q[1];
ry(0.11724676230478) q[1];
rz(1.57008051242326) q[1];
ry(-0.23391376669006) q[0];
rz(1.5707963267949) q[0];
cx q[1], q[0];
delay[8.436ns] q[0];
rx(-0.06666666666667) q[1];
rz(2.94227468933267) q[0];
ry(1.5707963267949) q[0];
cx q[1], q[0];
delay[8.436ns] q[0];
rx(-0.00068203574288) q[1];
ry(-1.5707963267949) q[0];
rz(1.5707963267949) q[0];
cx q[1], q[0];

// evolve: step 3 of 3
@qasmgen_timing start=6668.436ns duration=4968.138ns
barrier q;
delay[23.532ns] q[2];
delay[1584.858ns] q[0];
rz(-3.14087683921815) q[1];
ry(0.11724676230478) q[1];
rz(-1.56712809448641) q[1];
rz(2.73729022130009) q[2];
ry(0.25450152361643) q[2];
rz(-1.16649389450519) q[2];
cx q[1], q[2];
delay[23.532ns] q[2];
rx(-3.07494637230552) q[1];
rz(0.19925533480441) q[2];
ry(1.5707963267949) q[2];
cx q[1], q[2];
delay[23.532ns] q[2];
rx(3.14091048252366) q[1];
ry(-1.5707963267949) q[2];
rz(1.5707963267949) q[2];
cx q[1], q[2];
delay[1723.83ns] q[2];
rz(-0.00366823230848) q[1];
ry(0.11724676230478) q[1];
rz(1.57008051242326) q[1];
ry(-0.23391376669006) q[0];
rz(1.5707963267949) q[0];
cx q[1], q[0];
delay[8.436ns] q[0];
rx(-0.06666666666667) q[1];
rz(2.94227468933267) q[0];
ry(1.5707963267949) q[0];
cx q[1], q[0];
delay[8.436ns] q[0];
rx(-0.00068203574288) q[1];
ry(-1.5707963267949) q[0];
rz(1.5707963267949) q[0];
cx q[1], q[0];
delay[1584.858ns] q[0];
ry(-0.0586235500117) q[1];
rz(1.5707963267949) q[1];
rz(2.73732471311697) q[2];
ry(0.19071553746478) q[2];
rz(-1.16583552247525) q[2];
cx q[1], q[2];
delay[23.532ns] q[2];
rx(1.60412966012823) q[1];
rz(-1.4707963267949) q[2];
ry(1.5707963267949) q[2];
cx q[1], q[2];
delay[23.532ns] q[2];
rx(-1.5707963267949) q[1];
ry(-1.5707963267949) q[2];
rz(1.5707963267949) q[2];
cx q[1], q[2];
delay[23.532ns] q[2];
rz(-0.40489178628508) q[1];
ry(0.0634647758822) q[1];
rz(-1.16590454050981) q[1];
ry(-0.05833333333333) q[2];
rz(1.5707963267949) q[2];
ry(3.02463577024476) q[0];
rz(1.5707963267949) q[0];

// read out: measure
barrier q;
c[0] = measure q[2];
c[1] = measure q[1];
c[2] = measure q[0];
