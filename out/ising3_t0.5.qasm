OPENQASM 3.0;
include "stdgates.inc";

// qasmgen program. Bit c[j] holds site j. Check this file with `qasmgen verify`.
//| {
//|   "format": 3,
//|   "generator": "qasmgen 1.2.0",
//|   "time": 0.5,
//|   "method": "sweep",
//|   "settings": {"order": 2, "steps": 10, "tuned": false},
//|   "error": 0.000169,
//|   "error_kind": "measured",
//|   "precompute": "none",
//|   "valid_for": "state",
//|   "formula": {"scheme": "strang", "steps": 10, "tour": ["0 1", "0 2"], "merged": false},
//|   "counts": {"cx": 42, "rx": 25, "ry": 49, "rz": 43},
//|   "sections": {"prepare": 1, "evolve": 157, "read out": 1},
//|   "duration": "23600ns",
//|   "layout": {"start": [0, 1, 2], "end": [0, 1, 2]},
//|   "spec": {
//|     "name": "ising3",
//|     "model": {
//|       "kind": "spin",
//|       "terms": [
//|         {"pauli": "Z0 Z1", "coefficient": 1.0},
//|         {"pauli": "Z0 Z2", "coefficient": 0.5},
//|         {"pauli": "X0", "coefficient": 0.7},
//|         {"pauli": "X1", "coefficient": 0.7},
//|         {"pauli": "X2", "coefficient": 0.7}
//|       ],
//|       "sites": 3
//|     },
//|     "state": {"kind": "occupied", "sites": [0]},
//|     "evolution": {
//|       "time": [0.5, 1.0],
//|       "tolerance": 0.01,
//|       "method": "auto",
//|       "order": 2,
//|       "steps": 10,
//|       "controlled": false,
//|       "optimize": "gates"
//|     },
//|     "output": {
//|       "readout": "return",
//|       "dialect": "timed",
//|       "schedule": "alap",
//|       "layout": "fixed",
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

// evolve: step 1 of 10
@qasmgen_timing start=50ns duration=2150ns
barrier q;
delay[1050ns] q[2];
rx(0.0175) q[0];
rx(0.0175) q[1];
cx q[0], q[1];
rz(0.05) q[1];
cx q[0], q[1];
delay[1100ns] q[1];
rx(-3.12408718788358) q[0];
rz(1.5707963267949) q[0];
rz(1.5707963267949) q[2];
ry(0.03500546570621) q[2];
cx q[0], q[2];
delay[50ns] q[2];
rx(-1.531412456e-05) q[0];
rz(-0.04998468587544) q[2];
cx q[0], q[2];

// evolve: step 2 of 10
@qasmgen_timing start=2200ns duration=2250ns
barrier q;
delay[1100ns] q[2];
ry(0.03502734560349) q[0];
rz(1.5707963267949) q[1];
ry(0.05252187989728) q[1];
cx q[0], q[1];
delay[50ns] q[1];
rx(-3.06473941e-05) q[0];
rz(-0.0999693526059) q[1];
cx q[0], q[1];
delay[1150ns] q[1];
ry(0.03502734560349) q[0];
ry(0.07001093141242) q[2];
cx q[0], q[2];
delay[50ns] q[2];
rx(-1.531412456e-05) q[0];
rz(-0.04998468587544) q[2];
cx q[0], q[2];
delay[50ns] q[0];
ry(0.03500546570621) q[2];
rz(-1.5707963267949) q[2];

// evolve: steps 3 to 10 of 10
@qasmgen_timing start=4450ns duration=18000ns
for int i in [1:8] {
  barrier q;
  delay[1100ns] q[2];
  ry(0.03502734560349) q[0];
  ry(0.07004375979456) q[1];
  cx q[0], q[1];
  delay[50ns] q[1];
  rx(-3.06473941e-05) q[0];
  rz(-0.0999693526059) q[1];
  cx q[0], q[1];
  delay[1150ns] q[1];
  ry(0.03502734560349) q[0];
  rz(1.5707963267949) q[2];
  ry(0.03500546570621) q[2];
  cx q[0], q[2];
  delay[50ns] q[2];
  rx(-1.531412456e-05) q[0];
  rz(-0.04998468587544) q[2];
  cx q[0], q[2];
  delay[50ns] q[0];
  ry(0.03500546570621) q[2];
  rz(-1.5707963267949) q[2];
}

// evolve: the end of step 10 of 10
@qasmgen_timing start=22450ns duration=1100ns
barrier q;
delay[1100ns] q[2];
rz(-1.5707963267949) q[0];
rx(-3.12408718788358) q[0];
ry(0.05252187989728) q[1];
rz(-1.5707963267949) q[1];
cx q[0], q[1];
rz(0.05) q[1];
cx q[0], q[1];
rx(0.0175) q[0];
rx(0.0175) q[1];

// read out
@qasmgen_timing start=23550ns duration=50ns
barrier q;
delay[50ns] q[2];
delay[50ns] q[1];
ry(3.14159265358979) q[0];

// read out: measure
barrier q;
c[0] = measure q[0];
c[1] = measure q[1];
c[2] = measure q[2];
