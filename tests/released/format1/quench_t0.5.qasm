OPENQASM 3.0;
include "stdgates.inc";

// qasmgen program. Bit c[j] holds site j. Check this file with `qasmgen verify`.
//| {
//|   "format": 1,
//|   "time": 0.5,
//|   "method": "sweep",
//|   "settings": {"order": 2, "steps": 1, "tuned": true},
//|   "error": 0.00309,
//|   "error_kind": "measured",
//|   "counts": {"crot": 14, "rx": 17, "ry": 21, "rz": 27},
//|   "sections": {"prepare": 3, "evolve": 63, "read out": 13},
//|   "duration": "5497435ns",
//|   "layout": {"start": [1, 2, 0], "end": [1, 2, 0]},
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
ry(-0.92729521800161) q[2];
ry(-1.32581766366803) q[1];
ry(-0.67474094222355) q[0];

// evolve: step 1 of 1
@qasmgen_timing start=20000ns duration=4680020ns
barrier q;
delay[4680020ns] q[3];
delay[19995ns] q[2];
delay[640005ns] q[1];
rz(-0.11510267244509) q[2];
rx(1.5707963267949) q[2];
rz(-0.40782982126407) q[0];
rx(1.5707963267949) q[0];
crot(0.0) q[2], q[0];
delay[19995ns] q[2];
rz(-1.5707963267949) q[2];
rx(-0.31086065197588) q[2];
rx(-1.5707963267949) q[0];
rz(-0.31086065197588) q[0];
crot(0.0) q[2], q[0];
delay[1370010ns] q[0];
rz(-1.5707963267949) q[2];
rx(-1.5707963267949) q[2];
rz(0.14928292129091) q[1];
crot(0.0) q[2], q[1];
delay[19995ns] q[2];
ry(1.30771586311218) q[2];
rz(-1.5707963267949) q[2];
ry(3.14159265358979) q[1];
rz(1.5707963267949) q[1];
crot(0.0) q[2], q[1];
delay[19995ns] q[2];
rz(-1.5707963267949) q[2];
rx(-1.30771586311218) q[2];
ry(-1.5707963267949) q[1];
crot(0.0) q[2], q[1];
delay[600010ns] q[1];
rz(1.58856005078661) q[2];
rx(1.5707963267949) q[2];
rz(1.58856005078661) q[0];
rx(-1.5707963267949) q[0];
crot(0.0) q[2], q[0];
delay[19995ns] q[2];
rz(-1.5707963267949) q[2];
rx(-0.45217361972533) q[2];
rx(-1.5707963267949) q[0];
rz(-0.45217361972533) q[0];
crot(0.0) q[2], q[0];
delay[1370010ns] q[0];
ry(-1.5707963267949) q[2];
rz(0.01063817152198) q[2];
rx(-1.5707963267949) q[1];
rz(1.59086043125979) q[1];
crot(0.0) q[2], q[1];
delay[19995ns] q[2];
ry(1.31471868669692) q[2];
rz(-1.5707963267949) q[2];
ry(3.14159265358979) q[1];
rz(1.5707963267949) q[1];
crot(0.0) q[2], q[1];
delay[19995ns] q[2];
rz(-1.5707963267949) q[2];
rx(-1.31471868669692) q[2];
ry(-1.5707963267949) q[1];
crot(0.0) q[2], q[1];
delay[620005ns] q[1];
rx(-1.5707963267949) q[2];
rz(3.14159265358979) q[2];
rz(-1.54659549983302) q[0];
rx(-1.5707963267949) q[0];
crot(0.0) q[2], q[0];
delay[19995ns] q[2];
rz(-1.5707963267949) q[2];
rx(-0.29731161333482) q[2];
rx(-1.5707963267949) q[0];
rz(-0.29731161333482) q[0];
crot(0.0) q[2], q[0];
delay[19995ns] q[2];
ry(-1.5707963267949) q[2];
rz(-1.66219270183492) q[2];
rx(-1.5707963267949) q[1];
rz(1.73508081308301) q[1];
ry(3.14159265358979) q[0];
rz(2.76916610793493) q[0];

// read out
@qasmgen_timing start=4700020ns duration=20000ns
barrier q;
delay[20000ns] q[3];
delay[19995ns] q[2];
ry(0.92729521800161) q[2];
ry(1.32581766366803) q[1];
ry(0.67474094222355) q[0];

// read out: through the hub
@qasmgen_timing start=4720020ns duration=777415ns
barrier q;
delay[777415ns] q[3];
delay[12595ns] q[2];
delay[457410ns] q[0];
c[1] = measure q[2];
reset q[2];
ry(-1.5707963267949) q[2];
ry(1.5707963267949) q[1];
crot(0.0) q[2], q[1];
delay[307415ns] q[1];
rz(-1.5707963267949) q[2];
ry(1.5707963267949) q[2];
c[0] = measure q[2];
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
