OPENQASM 3.0;
include "stdgates.inc";

// qasmgen program. Bit c[j] holds site j. Check this file with `qasmgen verify`.
//| {
//|   "format": 2,
//|   "time": 1.0,
//|   "method": "compress",
//|   "settings": {},
//|   "error": 0.0405,
//|   "error_kind": "measured",
//|   "precompute": "fit",
//|   "valid_for": "every state",
//|   "counts": {"cx": 8, "rx": 3, "ry": 17, "rz": 7},
//|   "sections": {"prepare": 1, "evolve": 33, "read out": 1},
//|   "duration": "4550ns",
//|   "layout": {"start": [0, 1, 2], "end": [0, 1, 2]},
//|   "spec": {
//|     "name": "compress",
//|     "model": {
//|       "kind": "spin",
//|       "terms": [
//|         {"pauli": "Z0 Z1", "coefficient": 0.8},
//|         {"pauli": "X1 Y2", "coefficient": 0.4},
//|         {"pauli": "Y0", "coefficient": "cos(t)"},
//|         {"pauli": "X0 Z2", "coefficient": 0.5},
//|         {"pauli": "X2", "coefficient": 0.6},
//|         {"pauli": "Y1", "coefficient": 0.3}
//|       ],
//|       "sites": 3
//|     },
//|     "state": {"kind": "occupied", "sites": [0]},
//|     "evolution": {
//|       "time": [1.0],
//|       "tolerance": 0.2,
//|       "method": "compress",
//|       "controlled": false,
//|       "optimize": "gates"
//|     },
//|     "output": {
//|       "readout": "return",
//|       "dialect": "timed",
//|       "schedule": "alap",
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

qubit[3] q;
bit[3] c;

// prepare
@qasmgen_timing start=0ns duration=50ns
barrier q;
delay[50ns] q[2];
delay[50ns] q[1];
ry(3.14159265358979) q[0];

// evolve: fitted operator
@qasmgen_timing start=50ns duration=4450ns
barrier q;
delay[550ns] q[2];
ry(-0.82478379717416) q[0];
ry(1.93698545904467) q[1];
cx q[0], q[1];
delay[550ns] q[1];
rx(0.78757790951346) q[0];
ry(1.5707963267949) q[2];
rz(3.1374426487434) q[2];
cx q[0], q[2];
delay[550ns] q[2];
ry(0.47974072563452) q[0];
rz(-0.1908256633683) q[1];
ry(-1.5707963267949) q[1];
cx q[0], q[1];
delay[1100ns] q[1];
rz(3.14159265358979) q[0];
ry(0.54521867858104) q[0];
rz(3.14159265358979) q[2];
ry(3.05192441579072) q[2];
cx q[0], q[2];
delay[50ns] q[2];
rx(0.00405111480338) q[0];
rz(-1.82769189466672) q[2];
cx q[0], q[2];
delay[550ns] q[2];
ry(0.54443384009024) q[0];
rz(0.63969870612405) q[1];
ry(-0.06182176665048) q[1];
cx q[0], q[1];
delay[550ns] q[1];
ry(-2.65314283936246) q[0];
ry(0.08074422433966) q[2];
cx q[0], q[2];
delay[550ns] q[2];
rx(0.76831169103323) q[0];
ry(1.5707963267949) q[1];
cx q[0], q[1];
ry(2.14545859704457) q[0];
ry(-1.20816764783242) q[1];
rz(-0.00551999691204) q[2];
ry(-1.5707963267949) q[2];

// read out
@qasmgen_timing start=4500ns duration=50ns
barrier q;
delay[50ns] q[2];
delay[50ns] q[1];
ry(3.14159265358979) q[0];

// read out: measure
barrier q;
c[0] = measure q[0];
c[1] = measure q[1];
c[2] = measure q[2];
