OPENQASM 3.0;
include "stdgates.inc";

// qasmgen program. Bit c[j] holds site j. Check this file with `qasmgen verify`.
//| {
//|   "format": 2,
//|   "time": 0.5,
//|   "method": "sweep",
//|   "settings": {"order": 2, "steps": 1, "tuned": true},
//|   "error": 1.99e-05,
//|   "error_kind": "measured",
//|   "precompute": "none",
//|   "valid_for": "state",
//|   "predicted_fidelity": 0.4337,
//|   "counts": {"crot": 11, "rx": 18, "ry": 29, "rz": 20},
//|   "sections": {"prepare": 1, "evolve": 67, "read out": 10},
//|   "duration": "6349216.402411ns",
//|   "layout": {"start": [0, 1, 2], "end": [0, 1, 2]},
//|   "spec": {
//|     "name": "nv_field0.3",
//|     "model": {"kind": "central-spin", "terms": [], "couplings": [1.0, 0.7], "field": 0.3},
//|     "state": {"kind": "occupied", "sites": [0]},
//|     "evolution": {
//|       "time": [0.5],
//|       "method": "auto",
//|       "controlled": false,
//|       "precompute": "none",
//|       "max_two_qubit": 12,
//|       "optimize": "gates"
//|     },
//|     "output": {
//|       "readout": "z",
//|       "dialect": "timed",
//|       "schedule": "alap",
//|       "physical_qubits": false,
//|       "reset": true,
//|       "mitigation": ["symmetry"]
//|     },
//|     "device": {
//|       "preset": "nv-diamond",
//|       "hub": 0,
//|       "hub_kind": "qubit",
//|       "tunable": true,
//|       "entangler": "crot",
//|       "direction": "hub-to-leaf",
//|       "readout": "hub",
//|       "t1": {"default": "36000s", "hub": "3600s"},
//|       "t2": {"default": "1s", "hub": "500ms"},
//|       "t2_star": {"default": "10ms", "hub": "4.9us"},
//|       "durations": {
//|         "one_qubit": {"default": "20us", "hub": "5ns"},
//|         "two_qubit": "500us",
//|         "per_radian": "100us",
//|         "rz": "0ns",
//|         "measure": "3.7us",
//|         "reset": {"leaves": "300us"}
//|       },
//|       "errors": {
//|         "one_qubit": {"default": 0.0015, "hub": 0.0075},
//|         "two_qubit": 0.05625,
//|         "readout_0": 0.07,
//|         "readout_1": 0.005,
//|         "initialisation": {"default": 0.01, "hub": 0.005}
//|       }
//|     }
//|   }
//| }

// Turn the leaf by +theta if the hub is 0 and by -theta if it is 1, about the axis at the angle phi from x.
gate crot(phi, theta) hub, leaf {
  rz(-phi) leaf;
  ry(-pi / 2) leaf;
  cx hub, leaf;
  rz(theta) leaf;
  cx hub, leaf;
  ry(pi / 2) leaf;
  rz(phi) leaf;
}

qubit[3] q;
bit[3] c;

// prepare: reset
@qasmgen_timing start=0ns duration=300000ns
barrier q;
delay[296300ns] q[0];
reset q[0];
reset q[1];
reset q[2];

// prepare
@qasmgen_timing start=300000ns duration=5ns
barrier q;
delay[5ns] q[2];
delay[5ns] q[1];
ry(3.14159265358979) q[0];

// evolve: step 1 of 1
@qasmgen_timing start=300005ns duration=4707637.137053ns
barrier q;
delay[1537705.925922ns] q[2];
delay[5ns] q[1];
rz(0.03749996141953) q[0];
ry(-1.5707963267949) q[0];
rz(0.03749996141939) q[1];
crot(0.0, 0.12563641973592) q[0], q[1];
delay[2496ns] q[0];
rx(3.14159265358979) q[0];
delay[4994ns] q[0];
ry(3.14159265358979) q[0];
delay[4994ns] q[0];
rx(3.14159265358979) q[0];
delay[4994ns] q[0];
ry(3.14159265358979) q[0];
delay[2497ns] q[0];
rz(1.5707963267949) q[0];
ry(1.5707963267949) q[0];
ry(1.5707963267949) q[1];
rz(-1.5707963267949) q[1];
crot(0.0, 0.12563641973592) q[0], q[1];
delay[5ns] q[1];
rx(-1.5707963267949) q[0];
rz(1.5707963267949) q[1];
crot(0.0, 0.12563641973592) q[0], q[1];
delay[184030ns] q[1];
rx(3.14159265358979) q[1];
delay[368060ns] q[1];
ry(3.14159265358979) q[1];
delay[368060ns] q[1];
rx(3.14159265358979) q[1];
delay[368060ns] q[1];
ry(3.14159265358979) q[1];
delay[184030.277478ns] q[1];
ry(-1.5707963267949) q[0];
rz(1.5707963267949) q[0];
rz(-3.10409269217032) q[2];
rx(1.5707963267949) q[2];
crot(0.0, -0.17408425826116) q[0], q[2];
delay[2496ns] q[0];
rx(3.14159265358979) q[0];
delay[4994ns] q[0];
ry(3.14159265358979) q[0];
delay[4994ns] q[0];
rx(3.14159265358979) q[0];
delay[4994ns] q[0];
ry(3.14159265358979) q[0];
delay[2497ns] q[0];
rz(1.5707963267949) q[0];
ry(1.5707963267949) q[0];
ry(1.5707963267949) q[2];
rz(-1.5707963267949) q[2];
crot(0.0, 0.17408425826116) q[0], q[2];
delay[5ns] q[2];
rx(-1.5707963267949) q[0];
rz(1.5707963267949) q[2];
crot(0.0, -0.17408425826116) q[0], q[2];
delay[184712ns] q[2];
rx(3.14159265358979) q[2];
delay[369425ns] q[2];
ry(3.14159265358979) q[2];
delay[369426ns] q[2];
rx(3.14159265358979) q[2];
delay[369425ns] q[2];
ry(3.14159265358979) q[2];
delay[184712.933653ns] q[2];
rz(-1.5707963267949) q[0];
rx(-1.64579627967293) q[0];
ry(-1.5707963267949) q[1];
rz(0.07499995287777) q[1];
crot(0.0, 0.12563644550952) q[0], q[1];
delay[2496ns] q[0];
rx(3.14159265358979) q[0];
delay[4994ns] q[0];
ry(3.14159265358979) q[0];
delay[4994ns] q[0];
rx(3.14159265358979) q[0];
delay[4994ns] q[0];
ry(3.14159265358979) q[0];
delay[2497ns] q[0];
rz(1.5707963267949) q[0];
ry(1.5707963267949) q[0];
ry(1.5707963267949) q[1];
rz(-1.5707963267949) q[1];
crot(0.0, 0.12563644550952) q[0], q[1];
delay[5ns] q[1];
rx(-1.5707963267949) q[0];
rz(1.5707963267949) q[1];
crot(0.0, 0.12563644550952) q[0], q[1];
delay[2497ns] q[0];
rx(3.14159265358979) q[0];
delay[4995ns] q[0];
ry(3.14159265358979) q[0];
delay[4995ns] q[0];
rx(3.14159265358979) q[0];
delay[4995ns] q[0];
ry(3.14159265358979) q[0];
delay[2498ns] q[0];
rz(0.03750008570117) q[0];
ry(-1.5707963267949) q[1];
rz(0.03750008570103) q[1];
rx(-1.5707963267949) q[2];
rz(-1.45829628821576) q[2];

// read out: through the hub
@qasmgen_timing start=5007642.137053ns duration=1341574.265358ns
barrier q;
delay[664489.632679ns] q[2];
delay[12595ns] q[0];
c[0] = measure q[0];
reset q[0];
ry(-1.5707963267949) q[0];
ry(1.5707963267949) q[1];
crot(0.0, 1.5707963267949) q[0], q[1];
delay[664494.632679ns] q[1];
rz(-1.5707963267949) q[0];
ry(1.5707963267949) q[0];
c[1] = measure q[0];
reset q[0];
ry(-1.5707963267949) q[0];
ry(1.5707963267949) q[2];
crot(0.0, 1.5707963267949) q[0], q[2];
delay[5ns] q[2];
rz(-1.5707963267949) q[0];
ry(1.5707963267949) q[0];

// read out: measure
barrier q;
c[2] = measure q[0];
