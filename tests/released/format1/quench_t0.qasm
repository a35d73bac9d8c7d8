OPENQASM 3.0;
include "stdgates.inc";

// qasmgen program. Bit c[j] holds site j. Check this file with `qasmgen verify`.
//| {
//|   "format": 1,
//|   "time": 0.0,
//|   "method": "sweep",
//|   "settings": {},
//|   "error": 1e-10,
//|   "error_kind": "measured",
//|   "counts": {"crot": 2, "ry": 12, "rz": 2},
//|   "sections": {"prepare": 3, "evolve": 0, "read out": 13},
//|   "duration": "817415ns",
//|   "layout": {"start": [2, 1, 0], "end": [2, 1, 0]},
//|   "spec": {
//|     "name": "quench",
//|     "model": {
//|       "kind": "bcs",
//|       "terms": [],
//|       "gap": 1.0,
//|       "levels": [0.25, 0.75, 1.25],
//|       "temperature": 0.1,
//|       "quench": {"gap": 2.0, "start": 0.2, "end": 0.4, "width": 0.1}
//|     },
//|     "state": {"kind": "mean-field"},
//|     "evolution": {"time": [0.0, 0.5], "tolerance": 0.02, "method": "auto", "controlled": false},
//|     "output": {
//|       "readout": "return",
//|       "dialect": "timed",
//|       "schedule": "alap",
//|       "physical_qubits": false
//|     },
//|     "device": {
//|       "preset": "nv-diamond",
//|       "qubits": 4,
//|       "hub": 2,
//|       "entangler": "crot",
//|       "direction": "hub-to-leaf",
//|       "readout": "hub",
//|       "grid": "0.5ns",
//|       "t1": {"default": "36000s", "hub": "3600s"},
//|       "t2": {"1": "2s", "default": "1s", "hub": "400ms"},
//|       "durations": {
//|         "one_qubit": {"default": "20us", "hub": "5ns"},
//|         "two_qubit": {"0": "300us", "default": "450us"},
//|         "rz": "0ns",
//|         "measure": "3.7us"
//|       },
//|       "errors": {"one_qubit": 0.0001, "two_qubit": 0.002, "readout": {"hub": 0.01}}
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

qubit[4] q;
bit[3] c;

// prepare
@qasmgen_timing start=0ns duration=20000ns
barrier q;
delay[20000ns] q[3];
delay[19995ns] q[2];
ry(-1.32581766366803) q[2];
ry(-0.92729521800161) q[1];
ry(-0.67474094222355) q[0];

// read out
@qasmgen_timing start=20000ns duration=20000ns
barrier q;
delay[20000ns] q[3];
delay[19995ns] q[2];
ry(1.32581766366803) q[2];
ry(0.92729521800161) q[1];
ry(0.67474094222355) q[0];

// read out: through the hub
@qasmgen_timing start=40000ns duration=777415ns
barrier q;
delay[777415ns] q[3];
delay[12595ns] q[2];
delay[457410ns] q[0];
c[0] = measure q[2];
reset q[2];
ry(-1.5707963267949) q[2];
ry(1.5707963267949) q[1];
crot(0.0) q[2], q[1];
delay[307415ns] q[1];
rz(-1.5707963267949) q[2];
ry(1.5707963267949) q[2];
c[1] = measure q[2];
reset q[2];
ry(-1.5707963267949) q[2];
ry(1.5707963267949) q[0];
crot(0.0) q[2], q[0];
delay[5ns] q[0];
rz(-1.5707963267949) q[2];
ry(1.5707963267949) q[2];

// read out: measure
barrier q;
c[2] = measure q[2];
