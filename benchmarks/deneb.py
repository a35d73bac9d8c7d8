"""Draws the README's first picture: the paper's quench on IQM's fake Deneb. It runs in IQM's environment."""

import sys

import numpy as np
from iqm.qiskit_iqm import IQMFakeDeneb
from qiskit import qasm3

import qasmgen
from qasmgen.compiler.generation import tasks_of
from qasmgen.experiments.curves import exact_return
from qasmgen.experiments.plots.style import GREEN, GREY, ORANGE, new_figure, save, tidy
from qasmgen.support.files import shipped

SHOTS = 20_000


def main(picture: str) -> None:
    spec, backend = qasmgen.load_spec(shipped("examples") / "deneb-quench.toml"), IQMFakeDeneb()
    programs = qasmgen.generate(spec)
    runs = {program.file: backend.run(qasm3.loads(program.text), shots=SHOTS) for program in programs}
    points = qasmgen.simulate(spec, counts={file: run.result().get_counts() for file, run in runs.items()})
    figure = new_figure(8, 4.2, "A BCS quench on a simulated IQM Deneb, from precomputed circuits")
    axes, times = figure.subplots(), np.linspace(0, 27, 271)
    exact = [exact_return(task)[0] for task in tasks_of(qasmgen.load_spec(spec, {"evolution.time": times}))]
    axes.plot(times, exact, color=GREY, linewidth=1, label="exact")
    for series, label, marker, colour in (("measured", "raw", "D", ORANGE), ("mitigated", "corrected", "^", GREEN)):
        rows = [(point.time, getattr(point, series), getattr(point, f"{series}_error")) for point in points]
        axes.errorbar(*zip(*rows, strict=True), fmt=marker, color=colour, markersize=5, label=label)
        print(f"{label}: within {max(abs(getattr(point, series) - point.exact) for point in points):.3f}")
    print(f"at most {max(point.two_qubit_gates for point in points)} cz and move, at {len(points)} times")
    tidy(axes, "time", "return probability")
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    save(figure, picture)


if __name__ == "__main__":
    main(sys.argv[1])
