OPENQASM 3.0;
include "stdgates.inc";

// qasmgen program. Bit c[j] holds site j. Check this file with `qasmgen verify`.
//| {
//|   "format": 1,
//|   "time": 1.0,
//|   "method": "gaudin",
//|   "settings": {"order": 2, "steps": 2, "slices": 1},
//|   "error": null,
//|   "error_kind": null,
//|   "counts": {"cz": 4, "rx": 4, "ry": 6, "rz": 8},
//|   "sections": {"prepare": 6, "evolve": 16, "read out": 0},
//|   "duration": "2312.5ns",
//|   "layout": {"start": [0, 1], "end": [1, 0]},
//|   "spec": {
//|     "name": "ground",
//|     "model": {
//|       "kind": "bcs",
//|       "terms": [],
//|       "coupling": {"times": [0.0, 1.0], "values": [0.2, 0.4]},
//|       "levels": [0.5, 1.0],
//|       "temperature": 0.0
//|     },
//|     "state": {"kind": "ground", "pairs": 1},
//|     "evolution": {"time": [1.0], "method": "gaudin", "order": 2, "steps": 2, "controlled": false},
//|     "output": {"readout": "z", "dialect": "boxed", "schedule": "asap", "physical_qubits": false},
//|     "device": {
//|       "preset": "generic",
//|       "hub": 0,
//|       "entangler": "cz",
//|       "direction": "both",
//|       "readout": "parallel",
//|       "t1": "125ms",
//|       "t2": "90ms",
//|       "durations": {"one_qubit": "50ns", "two_qubit": "500ns", "rz": "2.5ns", "measure": "0ns"}
//|     }
//|   }
//| }

qubit[2] q;
bit[2] c;

// prepare
@qasmgen_timing start=0ns duration=602.5ns
barrier q;
box[602.5ns] {
  ry(1.5707963267949) q[0];
  ry(0.38050637711236) q[1];
  rz(3.14159265358979) q[1];
  delay[2.5ns] q[0];
  cz q[0], q[1];
  ry(1.5707963267949) q[0];
  rz(3.14159265358979) q[1];
  delay[47.5ns] q[1];
}

// evolve: slice 1 of 1, gL + gL²
@qasmgen_timing start=602.5ns duration=1710ns
barrier q;
box[1710ns] {
  rz(-3.0409330358041) q[0];
  rx(-1.5707963267949) q[0];
  rz(1.2201367090092) q[1];
  rx(1.5707963267949) q[1];
  cz q[0], q[1];
  rx(1.87355007025249) q[0];
  ry(-1.5707963267949) q[1];
  rz(-1.2680425833373) q[1];
  delay[2.5ns] q[0];
  cz q[0], q[1];
  rx(-1.5707963267949) q[0];
  rz(1.5707963267949) q[1];
  ry(1.5707963267949) q[1];
  delay[2.5ns] q[0];
  cz q[0], q[1];
  ry(1.5707963267949) q[0];
  rz(-2.9129258988631) q[0];
  rz(0.76292589886309) q[1];
  delay[50ns] q[1];
}

// read out: measure
barrier q;
c[0] = measure q[1];
c[1] = measure q[0];
