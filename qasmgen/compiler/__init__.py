"""The compiler, which turns a synthesised circuit into timed OpenQASM and writes it to files.

Start at `generation`, which has the public function `generate`. For each time of a spec it asks the
synthesis for a circuit, and hands that to `assembly`, which makes one `Program` of it.

`passes` adds the state preparation and the readout, and then runs these steps in order:

1. `placement` chooses the device's qubit for each position on the star.
2. `lowering` turns blocks into the device's gates, with `entanglers`, `euler` and `resonator`. For
   a device that lists its native gates, it uses `pulse_search` and `gate_sets`.
3. `folding` repeats gates for zero-noise extrapolation.
4. `schedule` gives each gate its time, and fills the idle intervals with delays.
5. `decoupling` puts pulses into those intervals.

`rendering` then writes the text through a template, and `folder` saves the files. `costs` tells the
synthesis what a circuit would cost on the device.
"""
