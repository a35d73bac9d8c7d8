OPENQASM 3.0;
include "stdgates.inc";

// qasmgen program. Bit c[j] holds site j. Check this file with `qasmgen verify`.
//| {
//|   "format": 3,
//|   "generator": "qasmgen 1.2.0",
//|   "time": 0.00024,
//|   "method": "sequence",
//|   "settings": {"periods": 12},
//|   "error": null,
//|   "error_kind": null,
//|   "precompute": "none",
//|   "valid_for": "every state",
//|   "stages": [
//|     {
//|       "method": "sweep",
//|       "settings": {"order": 2, "steps": 1, "tuned": false},
//|       "formula": {"scheme": "strang", "steps": 1, "tour": ["0 2", "1 2", "0 1"], "merged": false}
//|     },
//|     {"method": "exact"},
//|     {
//|       "method": "sweep",
//|       "settings": {"order": 2, "steps": 1, "tuned": false},
//|       "formula": {"scheme": "strang", "steps": 1, "tour": ["0 2", "1 2", "0 1"], "merged": false}
//|     },
//|     {
//|       "method": "sweep",
//|       "settings": {"order": 2, "steps": 2, "tuned": false},
//|       "formula": {"scheme": "strang", "steps": 2, "tour": ["0 2", "1 2", "0 1"], "merged": false},
//|       "joined": true
//|     }
//|   ],
//|   "counts": {"cx": 244, "rx": 138, "ry": 269, "rz": 342},
//|   "sections": {"prepare": 1, "evolve": 991, "read out": 1},
//|   "duration": "133050ns",
//|   "layout": {"start": [0, 1, 2], "end": [0, 1, 2]},
//|   "spec": {
//|     "name": "echo",
//|     "model": {
//|       "kind": "spin",
//|       "terms": [
//|         {"pauli": "ZZ", "coefficient": 31415.92653589793, "on": "all", "power": 2.0},
//|         {"pauli": "X", "coefficient": [6283.185307179586, 12566.370614359172], "on": [0, 2]}
//|       ],
//|       "sequence": [
//|         {"duration": 1e-05},
//|         {"kick": [{"pauli": "Y", "coefficient": 1.413716694115407, "on": "all"}]},
//|         {"duration": 1e-05}
//|       ],
//|       "sites": 3
//|     },
//|     "state": {"kind": "product", "spins": ["0", "1"]},
//|     "evolution": {
//|       "periods": [0, 12],
//|       "method": "auto",
//|       "steps": 1,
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
//|     },
//|     "display_units": {"time": "us", "energy": "kHz"}
//|   }
//| }

qubit[3] q;
bit[3] c;

// prepare
@qasmgen_timing start=0ns duration=50ns
barrier q;
delay[50ns] q[2];
delay[50ns] q[0];
ry(3.14159265358979) q[1];

// evolve: the first stage
@qasmgen_timing start=50ns duration=5950ns
barrier q;
delay[1650ns] q[1];
rx(0.0314159265359) q[0];
rx(0.0628318530718) q[2];
cx q[0], q[2];
rx(1.5707963267949) q[0];
rz(-1.49225651045515) q[2];
ry(1.5707963267949) q[2];
cx q[0], q[2];
rx(-1.5707963267949) q[0];
ry(-1.5707963267949) q[2];
rz(1.5707963267949) q[2];
cx q[0], q[2];
delay[1600ns] q[2];
rz(-1.5707963267949) q[0];
cx q[0], q[1];
rx(1.5707963267949) q[0];
rz(-1.25663706143592) q[1];
ry(1.5707963267949) q[1];
cx q[0], q[1];
rx(-1.5707963267949) q[0];
ry(-1.5707963267949) q[1];
rz(1.5707963267949) q[1];
cx q[0], q[1];
delay[1050ns] q[1];
ry(3.14159265358979) q[0];
rz(1.5707963267949) q[0];
rz(-1.5707963267949) q[2];
rx(-0.03303151299768) q[2];
cx q[0], q[2];
rz(-0.62799788255611) q[2];
cx q[0], q[2];
delay[1650ns] q[2];
ry(3.14159265358979) q[0];
ry(-0.12566370614359) q[1];
rz(1.5707963267949) q[1];
cx q[0], q[1];
rx(1.5707963267949) q[0];
rz(-1.25663706143592) q[1];
ry(1.5707963267949) q[1];
cx q[0], q[1];
rx(-1.5707963267949) q[0];
ry(-1.5707963267949) q[1];
rz(1.5707963267949) q[1];
cx q[0], q[1];
rz(-1.5707963267949) q[0];
rz(1.5707963267949) q[1];

// evolve: periods 1 to 11
@qasmgen_timing start=6000ns duration=119900ns
for int i in [1:11] {
  barrier q;
  delay[1100ns] q[1];
  rz(0.00994471344518) q[0];
  ry(-0.15722050709569) q[0];
  rz(-0.20031592723167) q[2];
  ry(0.16069401945235) q[2];
  rz(-2.93369572105786) q[2];
  cx q[0], q[2];
  delay[50ns] q[2];
  rx(0.003841866478) q[0];
  rz(-2.98835489171152) q[2];
  cx q[0], q[2];
  delay[1650ns] q[2];
  ry(-2.98437214649411) q[0];
  rz(3.13164794014461) q[0];
  ry(2.82743338823081) q[1];
  cx q[0], q[1];
  rx(1.5707963267949) q[0];
  rz(-1.25663706143592) q[1];
  ry(1.5707963267949) q[1];
  cx q[0], q[1];
  rx(-1.5707963267949) q[0];
  ry(-1.5707963267949) q[1];
  rz(1.5707963267949) q[1];
  cx q[0], q[1];
  delay[1050ns] q[1];
  ry(3.14159265358979) q[0];
  rz(1.5707963267949) q[0];
  rz(-2.93369572105786) q[2];
  ry(2.98089863413744) q[2];
  rz(-2.94127672635812) q[2];
  cx q[0], q[2];
  rz(-0.62799788255611) q[2];
  cx q[0], q[2];
  delay[1650ns] q[2];
  ry(3.14159265358979) q[0];
  ry(-0.12566370614359) q[1];
  rz(1.5707963267949) q[1];
  cx q[0], q[1];
  rx(1.5707963267949) q[0];
  rz(-1.25663706143592) q[1];
  ry(1.5707963267949) q[1];
  cx q[0], q[1];
  rx(-1.5707963267949) q[0];
  ry(-1.5707963267949) q[1];
  rz(1.5707963267949) q[1];
  cx q[0], q[1];
  delay[1150ns] q[1];
  ry(-3.07856740939566) q[0];
  rz(-1.5707963267949) q[2];
  ry(0.06454375057778) q[2];
  cx q[0], q[2];
  delay[50ns] q[2];
  rx(-0.00031044168513) q[0];
  rz(-0.15669152203017) q[2];
  cx q[0], q[2];
  delay[1650ns] q[2];
  rz(-1.5707963267949) q[0];
  rx(-3.07856740939566) q[0];
  rz(1.5707963267949) q[1];
  cx q[0], q[1];
  rx(1.5707963267949) q[0];
  rz(-1.25663706143592) q[1];
  ry(1.5707963267949) q[1];
  cx q[0], q[1];
  rx(-1.5707963267949) q[0];
  ry(-1.5707963267949) q[1];
  rz(1.5707963267949) q[1];
  cx q[0], q[1];
  delay[1050ns] q[1];
  ry(3.14159265358979) q[0];
  rz(1.5707963267949) q[0];
  ry(0.06454375057778) q[2];
  rz(1.5707963267949) q[2];
  cx q[0], q[2];
  rz(-0.62799788255611) q[2];
  cx q[0], q[2];
  delay[1650ns] q[2];
  ry(3.14159265358979) q[0];
  ry(-0.12566370614359) q[1];
  rz(1.5707963267949) q[1];
  cx q[0], q[1];
  rx(1.5707963267949) q[0];
  rz(-1.25663706143592) q[1];
  ry(1.5707963267949) q[1];
  cx q[0], q[1];
  rx(-1.5707963267949) q[0];
  ry(-1.5707963267949) q[1];
  rz(1.5707963267949) q[1];
  cx q[0], q[1];
  rz(-1.5707963267949) q[0];
  rz(1.5707963267949) q[1];
}

// evolve: period 12
@qasmgen_timing start=125900ns duration=7100ns
barrier q;
delay[1100ns] q[1];
rz(0.00994471344518) q[0];
ry(-0.15722050709569) q[0];
rz(-0.20031592723167) q[2];
ry(0.16069401945235) q[2];
rz(-2.93369572105786) q[2];
cx q[0], q[2];
delay[50ns] q[2];
rx(0.003841866478) q[0];
rz(-2.98835489171152) q[2];
cx q[0], q[2];
delay[1650ns] q[2];
ry(-2.98437214649411) q[0];
rz(3.13164794014461) q[0];
ry(2.82743338823081) q[1];
cx q[0], q[1];
rx(1.5707963267949) q[0];
rz(-1.25663706143592) q[1];
ry(1.5707963267949) q[1];
cx q[0], q[1];
rx(-1.5707963267949) q[0];
ry(-1.5707963267949) q[1];
rz(1.5707963267949) q[1];
cx q[0], q[1];
delay[1050ns] q[1];
ry(3.14159265358979) q[0];
rz(1.5707963267949) q[0];
rz(-2.93369572105786) q[2];
ry(2.98089863413744) q[2];
rz(-2.94127672635812) q[2];
cx q[0], q[2];
rz(-0.62799788255611) q[2];
cx q[0], q[2];
delay[1600ns] q[2];
ry(3.14159265358979) q[0];
ry(-0.12566370614359) q[1];
rz(1.5707963267949) q[1];
cx q[0], q[1];
rx(1.5707963267949) q[0];
rz(-1.25663706143592) q[1];
ry(1.5707963267949) q[1];
cx q[0], q[1];
rx(-1.5707963267949) q[0];
ry(-1.5707963267949) q[1];
rz(1.5707963267949) q[1];
cx q[0], q[1];
delay[1650ns] q[1];
rz(-1.5707963267949) q[0];
rx(-0.03303151299768) q[2];
rz(3.14159265358979) q[2];
cx q[0], q[2];
rx(1.5707963267949) q[0];
rz(-1.49225651045515) q[2];
ry(1.5707963267949) q[2];
cx q[0], q[2];
rx(-1.5707963267949) q[0];
ry(-1.5707963267949) q[2];
rz(1.5707963267949) q[2];
cx q[0], q[2];
ry(0.0314159265359) q[0];
rz(-1.5707963267949) q[0];
rz(1.5707963267949) q[1];
ry(-0.0628318530718) q[2];
rz(1.5707963267949) q[2];

// read out
@qasmgen_timing start=133000ns duration=50ns
barrier q;
delay[50ns] q[2];
delay[50ns] q[0];
ry(3.14159265358979) q[1];

// read out: measure
barrier q;
c[0] = measure q[0];
c[1] = measure q[1];
c[2] = measure q[2];
