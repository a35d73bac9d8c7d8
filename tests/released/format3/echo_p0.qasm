OPENQASM 3.0;
include "stdgates.inc";

// qasmgen program. Bit c[j] holds site j. Check this file with `qasmgen verify`.
//| {
//|   "format": 3,
//|   "generator": "qasmgen 1.2.0",
//|   "time": 0.0,
//|   "method": "sequence",
//|   "settings": {"periods": 0},
//|   "error": 1e-10,
//|   "error_kind": "measured",
//|   "precompute": "none",
//|   "valid_for": "every state",
//|   "stages": [],
//|   "counts": {"ry": 2},
//|   "sections": {"prepare": 1, "evolve": 0, "read out": 1},
//|   "duration": "100ns",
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

// read out
@qasmgen_timing start=50ns duration=50ns
barrier q;
delay[50ns] q[2];
delay[50ns] q[0];
ry(3.14159265358979) q[1];

// read out: measure
barrier q;
c[0] = measure q[0];
c[1] = measure q[1];
c[2] = measure q[2];
