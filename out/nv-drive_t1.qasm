OPENQASM 3.0;
include "stdgates.inc";

// qasmgen program. Bit c[j] holds site j. Check this file with `qasmgen verify`.
//| {
//|   "format": 3,
//|   "generator": "qasmgen 1.2.0",
//|   "time": 1.0,
//|   "method": "sweep",
//|   "settings": {"order": 2, "steps": 3, "tuned": false},
//|   "error": 0.000327,
//|   "error_kind": "measured",
//|   "precompute": "none",
//|   "valid_for": "state",
//|   "predicted_fidelity": 0.7184,
//|   "formula": {"scheme": "strang", "steps": 3, "tour": ["0 1"], "merged": false},
//|   "counts": {"crot": 4, "rx": 8, "ry": 16, "rz": 8},
//|   "sections": {"prepare": 1, "evolve": 30, "read out": 5},
//|   "duration": "2120005ns",
//|   "layout": {"start": [0, 1], "end": [0, 1]},
//|   "spec": {
//|     "name": "nv-drive",
//|     "model": {
//|       "kind": "central-spin",
//|       "terms": [{"pauli": "X0", "coefficient": "0.3 * cos(2 * t)"}],
//|       "couplings": [1.0],
//|       "field": 0.0
//|     },
//|     "state": {"kind": "occupied", "sites": [1]},
//|     "evolution": {
//|       "time": [1.0],
//|       "tolerance": 0.01,
//|       "method": "auto",
//|       "order": 2,
//|       "steps": 3,
//|       "controlled": false,
//|       "optimize": "gates"
//|     },
//|     "output": {
//|       "readout": "z",
//|       "dialect": "boxed",
//|       "schedule": "alap",
//|       "layout": "fixed",
//|       "physical_qubits": false,
//|       "reset": false
//|     },
//|     "device": {
//|       "preset": "nv-diamond",
//|       "hub": 0,
//|       "hub_kind": "qubit",
//|       "tunable": false,
//|       "entangler": "crot",
//|       "direction": "hub-to-leaf",
//|       "readout": "hub",
//|       "t1": {"default": "36000s", "hub": "3600s"},
//|       "t2": {"default": "1s", "hub": "500ms"},
//|       "t2_star": {"default": "10ms", "hub": "4.9us"},
//|       "durations": {
//|         "one_qubit": {"default": "20us", "hub": "5ns"},
//|         "two_qubit": "500us",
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

// Turn the leaf by +pi/2 if the hub is 0 and by -pi/2 if it is 1, about the axis at the angle phi from x.
gate crot(phi) hub, leaf {
  rz(-phi) leaf;
  cx hub, leaf;
  rz(pi / 2) hub;
  rx(pi / 2) leaf;
  rz(phi) leaf;
}

qubit[2] q;
bit[2] c;

// prepare
@qasmgen_timing start=0ns duration=20000ns
barrier q;
box[20000ns] {
  delay[20000ns] q[0];
  ry(3.14159265358979) q[1];
}

// evolve: steps 1 to 3 of 3
@qasmgen_timing start=20000ns duration=1580000ns
barrier q;
box[1580000ns] {
  delay[19995ns] q[0];
  ry(1.5707963267949) q[0];
  rz(1.43197848359496) q[0];
  ry(-1.5707963267949) q[1];
  rz(-1.65984533018681) q[1];
  crot(0.0) q[0], q[1];
  delay[2496ns] q[0];
  rx(3.14159265358979) q[0];
  delay[4994ns] q[0];
  ry(3.14159265358979) q[0];
  delay[4994ns] q[0];
  rx(3.14159265358979) q[0];
  delay[4994ns] q[0];
  ry(3.14159265358979) q[0];
  delay[2497ns] q[0];
  rz(-1.5707963267949) q[0];
  rx(-0.49777215895878) q[0];
  ry(-1.0707963267949) q[1];
  rz(1.5707963267949) q[1];
  crot(0.0) q[0], q[1];
  delay[2496ns] q[0];
  rx(3.14159265358979) q[0];
  delay[4994ns] q[0];
  ry(3.14159265358979) q[0];
  delay[4994ns] q[0];
  rx(3.14159265358979) q[0];
  delay[4994ns] q[0];
  ry(3.14159265358979) q[0];
  delay[2497ns] q[0];
  rz(-1.5707963267949) q[0];
  rx(-0.49777215895878) q[0];
  ry(-1.5707963267949) q[1];
  crot(0.0) q[0], q[1];
  delay[2496ns] q[0];
  rx(3.14159265358979) q[0];
  delay[4994ns] q[0];
  ry(3.14159265358979) q[0];
  delay[4994ns] q[0];
  rx(3.14159265358979) q[0];
  delay[4994ns] q[0];
  ry(3.14159265358979) q[0];
  delay[2497ns] q[0];
  rz(1.42363195909857) q[0];
  ry(-1.5707963267949) q[0];
  ry(-1.64665234733825) q[1];
  rz(1.5707963267949) q[1];
}

// read out: through the hub
@qasmgen_timing start=1600000ns duration=520005ns
barrier q;
box[520005ns] {
  delay[12595ns] q[0];
  c[0] = measure q[0];
  reset q[0];
  ry(-1.5707963267949) q[0];
  ry(1.5707963267949) q[1];
  crot(0.0) q[0], q[1];
  delay[5ns] q[1];
  rz(-1.5707963267949) q[0];
  ry(1.5707963267949) q[0];
}

// read out: measure
barrier q;
c[1] = measure q[0];
