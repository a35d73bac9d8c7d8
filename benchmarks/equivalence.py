"""`verify --against` beside MQT QCEC, on the same pairs of an original and its transpiled circuit.

qasmgen reads both files as text, and has to infer the layouts. QCEC gets the circuits in memory,
with the layouts that Qiskit recorded, and its best result over several settings counts. Neither
time includes starting Python or checking the original's physics.
"""

import multiprocessing
import re
import sys
import time
import tracemalloc
import warnings
from pathlib import Path

from qiskit.circuit.random import random_clifford_circuit
from qiskit.quantum_info import Clifford

import qasmgen

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support import Text, example
from transpilers import by_pytket, by_qiskit, text_of, untimed

SECONDS = 20
PARTIAL = {"check_partial_equivalence": True, "remove_diagonal_gates_before_measure": True}
ALONE = {"run_simulation_checker": False, "run_zx_checker": False}
# pytket puts swaps after the measurements, and Qiskit rounds some gates.
LENIENT = {"transform_dynamic_circuit": True, "trace_threshold": 1e-6}
QCEC_SETTINGS = [LENIENT | PARTIAL | ALONE, LENIENT | PARTIAL, LENIENT, {}]
TRANSPILERS = {
    "Qiskit 1, star": lambda circuit: by_qiskit(circuit, 1, "star"),
    "Qiskit 3, heavy-hex": lambda circuit: by_qiskit(circuit, 3, "heavy-hex"),
    "pytket": by_pytket,
}


def xyz_chain(sites, steps):
    couplings = {"XX": 1.0, "YY": 0.8, "ZZ": 0.55}
    terms = [{"pauli": key, "on": "chain", "coefficient": each} for key, each in couplings.items()]
    terms.append({"pauli": "X", "on": "all", "coefficient": 0.3})
    return {
        "model": {"kind": "spin", "sites": sites, "terms": terms},
        "state": {"kind": "product", "spins": ["0", "1"]},
        "evolution": {"time": steps / 8, "steps": steps},
        "output": {"readout": "z"},
    }


def circuit_of(spec):
    return untimed(qasmgen.generate(spec)[-1].to_circuit())


def with_angle_off(circuit):
    wrong = circuit.copy()
    rotations = [index for index, each in enumerate(wrong.data) if each.name == "rz"]
    each = wrong.data[index := rotations[len(rotations) // 2]]
    wrong.data[index] = each.replace(operation=type(each.operation)(each.params[0] + 0.01))
    return wrong


def pairs():
    """Yield a name, how the circuit was changed, the two circuits, and whether they are equal."""
    bcs = {
        "model": {"kind": "bcs", "levels": {"count": 24, "spacing": 0.1}, "gap": 1.0},
        "state": {"kind": "mean-field"},
        "evolution": {"time": 1, "steps": 3},
    }
    specs = {
        "H₄, 8 sites": example("h4"),
        "kicked Ising, 24 sites": example("kicked-ising24"),
        "XYZ chain, 30 sites": xyz_chain(30, 4),
        "BCS, 24 sites": bcs,
        "XYZ chain, 100 sites": xyz_chain(100, 8),
    }
    for name, spec in specs.items():
        original = circuit_of(spec)
        for label, transpiler in TRANSPILERS.items():
            yield name, label, original, transpiler(original), True
        wrong = with_angle_off(by_qiskit(original, 1, "star"))
        yield name, "Qiskit 1, one angle off", original, wrong, False
    original = random_clifford_circuit(12, 400, gates=["h", "s", "cx"], seed=0)
    rebuilt = Clifford(original).to_circuit()
    yield "Clifford, 12 qubits", "synthesised anew", original, rebuilt, True


def ours(original, transpiled):
    texts = Text(text_of(transpiled)), Text(text_of(original))
    start = time.perf_counter()
    (report,) = qasmgen.verify(texts[0], against=texts[1])
    answer = {"equivalent": True, "different": False}.get(report["equivalence"].outcome)
    return answer, time.perf_counter() - start


def run_qcec(original, transpiled, settings, results):
    from mqt import qcec

    warnings.simplefilter("ignore")
    results.send("started")
    start = time.perf_counter()
    try:
        verdict = qcec.verify(original, transpiled, timeout=SECONDS, **settings).equivalence.name
    except RuntimeError:  # it cannot take these circuits with these settings
        verdict = "none"
    answer = None
    if re.match("equivalent|not_equivalent", verdict):  # "probably ..." is no decision
        answer = verdict.startswith("equivalent")
    results.send((answer, time.perf_counter() - start))


def theirs(original, transpiled, truth):
    """Return QCEC's quickest right answer, or else a wrong one, or else none."""
    best = None, SECONDS
    context = multiprocessing.get_context("spawn")
    for settings in QCEC_SETTINGS:
        receiver, sender = context.Pipe(duplex=False)
        process = context.Process(target=run_qcec, args=(original, transpiled, settings, sender))
        process.start()
        limit = best[1] if best[0] == truth else SECONDS
        receiver.recv()  # it has started
        answer, seconds = receiver.recv() if receiver.poll(limit) else (None, limit)
        process.kill()
        process.join()
        if answer == truth or (answer is not None and best[0] is None):
            best = answer, seconds
    return best


def cell(result, truth):
    answer, seconds = result
    if answer is None:
        return "undecided"
    return f"{seconds:.2g} s" if answer == truth else "wrong"


def scaling():
    print("\n| Sites | Two-qubit gates | Time | Memory |\n|--:|--:|--:|--:|")
    for sites, steps in ((100, 2), (100, 8), (100, 32), (400, 8)):
        original = circuit_of(xyz_chain(sites, steps))
        transpiled = by_qiskit(original, 1, "star")
        answer, seconds = ours(original, transpiled)
        assert answer
        texts = Text(text_of(transpiled)), Text(text_of(original))
        tracemalloc.start()
        qasmgen.verify(texts[0], against=texts[1])
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        gates = original.num_nonlocal_gates()
        print(f"| {sites} | {gates:,} | {seconds:.2g} s | {peak / 1e6:.0f} MB |", flush=True)


def main():
    warnings.simplefilter("ignore")
    print("| Original | Two-qubit gates | Changed by | qasmgen | MQT QCEC |\n|---|--:|---|--:|--:|")
    for name, label, original, transpiled, truth in pairs():
        results = ours(original, transpiled), theirs(original, transpiled, truth)
        cells = " | ".join(cell(result, truth) for result in results)
        print(f"| {name} | {original.num_nonlocal_gates():,} | {label} | {cells} |", flush=True)
    scaling()


if __name__ == "__main__":
    main()
