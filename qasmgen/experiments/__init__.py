"""Experiments: run programs, or read their counts, and turn the outcomes into values.

Start with one of the commands:

- `curves.py` is `simulate`. It generates programs and runs their text on a simulator.
- `analysis.py` is `analyse`. It reads programs that have run on hardware, and their counts.
- `backends/` is `run`. It sends programs to a Qiskit backend.
- `spectra/` is `spectrum`. It finds energies by phase estimation.
- `retiming/` is `retime`. It schedules existing programs again for a new calibration.
- `paper.py` repeats the numerical experiments of the BCS paper.

The first four share one pipeline:

1. `program_groups.py` gathers the programs of each time point.
2. `simulation/`, `counts/` or `backends/` supplies the outcomes of each program, in the form that
   `outcomes.py` defines. `mixtures.py` pools them if the initial state has mixed sites.
3. `observables.py` expresses each wanted value in terms of those outcomes.
4. `estimates.py` computes the values and their error bars, with `mitigation/`, and returns a
   `Point` (see `points.py`). `large_registers.py` does so where no state vector would fit.
5. `quantities.py` arranges points for tables and for `plots/`, and `rows.py` flattens them for
   CSV files and pandas.
"""
