"""Write the sample files in this folder with the real tools, and record the tools' own matrices.

This script needs pennylane, qiskit-nature, pyscf, openfermion and pandas, which the tests do not.
Run it once more with only PennyLane 0.34 installed, to get the older print-outs. `expected.json`
stores what each operator does to a test vector, and the version of the tool that wrote each file.
"""

import json
from importlib.metadata import version
from pathlib import Path

import numpy as np

HERE = Path(__file__).parent
EXPECTED = HERE / "expected.json"
expected = json.loads(EXPECTED.read_text()) if EXPECTED.exists() else {"files": {}, "operators": {}}


def operator(name, matrix, *, site_0_first=False):
    """Record a matrix by its product with one fixed vector that has no symmetry."""
    sites = len(matrix).bit_length() - 1
    if site_0_first:
        order = np.arange(2**sites).reshape([2] * sites).T.ravel()
        matrix = matrix[np.ix_(order, order)]
    image = matrix @ np.exp(1j * np.arange(2**sites) ** 2)
    expected["operators"][name] = {"sites": sites, "image": str(np.round(image, 13).tolist())[1:-1]}
    return name


def save(tool, name, texts):
    """Write each text to its file, and record that the file holds the operator `name`."""
    for file, text in texts.items():
        (HERE / file).write_text(str(text).rstrip("\n") + "\n", encoding="utf-8")
        expected["files"][file] = {"tool": f"{tool} {version(tool)}", "operator": name}


def pennylane(prefix):
    import pennylane as qml

    x, y, z = qml.PauliX, qml.PauliY, qml.PauliZ
    values, words = (
        [0.5, -0.25 + 0j, 1 / 3, 1e-5],
        [x(0) @ z(2), y(1), qml.Identity([0, 1]), z(0) @ y(1) @ x(2)],
    )
    h, total = qml.Hamiltonian(values, words), qml.dot(values, words)
    name = operator("pennylane", qml.matrix(total, wire_order=range(3)), site_0_first=True)
    texts = {
        "hamiltonian": h,
        "sum": repr(total),
        "sentence": qml.pauli.pauli_sentence(total),
        "terms": h.terms(),
    }
    save("pennylane", name, {f"{prefix}_{form}.txt": text for form, text in texts.items()})
    part = qml.dot([0.5, 0.3, -0.2], [x(0), y(0) @ z(1), z(2)])
    square = qml.prod(part, part)
    name = operator("square", qml.matrix(square, wire_order=range(3)), site_0_first=True)
    save("pennylane", name, {f"{prefix}_square.txt": repr(square)})
    hop = (
        (0.5 + 0.2j) * qml.FermiC(0) * qml.FermiA(2)
        + (0.5 - 0.2j) * qml.FermiC(2) * qml.FermiA(0)
        + 1.5
    )
    name = operator(
        "hop", qml.matrix(qml.jordan_wigner(hop), wire_order=range(3)), site_0_first=True
    )
    save(
        "pennylane",
        name,
        {f"{prefix}_fermi.txt": hop, f"{prefix}_mapped.txt": qml.jordan_wigner(hop)},
    )


def fermions():
    import openfermion
    from qiskit_nature.second_q.mappers import JordanWignerMapper
    from qiskit_nature.second_q.operators import FermionicOp

    terms = {
        "+_0 -_2": 0.4 + 0.1j,
        "+_2 -_0": 0.4 - 0.1j,
        "": 1 / 3,
        "+_0 +_1 -_1 -_0": -2,
        "-_1 +_1": 1e-5,
    }
    op = FermionicOp(terms, num_spin_orbitals=3)
    name = operator("nature", JordanWignerMapper().map(op).to_matrix())
    save(
        "qiskit-nature",
        name,
        {"nature_str.txt": op, "nature_repr.txt": repr(op), "nature_dict.txt": dict(op)},
    )
    hubbard = openfermion.fermi_hubbard(2, 1, 1.0, 4.0, chemical_potential=0.3)
    name = operator(
        "hubbard", openfermion.get_sparse_operator(hubbard).toarray(), site_0_first=True
    )
    texts = {
        "openfermion_fermions.txt": hubbard,
        "openfermion_qubits.txt": openfermion.jordan_wigner(hubbard),
    }
    save("openfermion", name, texts)


def pandas():
    import pandas as pd
    from qiskit.quantum_info import SparsePauliOp

    op = SparsePauliOp(["IXZ", "YII", "III", "ZZY"], [1 / 3, -1.125, 2, 1e-5])
    name, labels = operator("pandas", op.to_matrix()), op.paulis.to_labels()
    frame = pd.DataFrame({"pauli": labels, "coefficient": op.coeffs})
    parts = pd.DataFrame({"label": labels, "real": op.coeffs.real, "imag": op.coeffs.imag})
    texts = {
        "index.csv": frame.to_csv(),
        "no_index.csv": frame.to_csv(index=False),
        "no_header.csv": frame.to_csv(header=False),
        "no_names.csv": pd.DataFrame(op.to_list()).to_csv(),
        "sorted.tsv": parts.sort_values("real").to_csv(sep="\t"),
        "parts.csv": parts.to_csv(index=False),
        "commas.csv": parts.to_csv(sep=";", decimal=","),
        "quoted_commas.csv": parts.to_csv(decimal=","),
        "spaces.txt": parts.to_csv(sep=" ", index=False),
        "twice.csv": frame.reset_index(names="Unnamed: 0").to_csv(),
        "series.csv": pd.Series(op.coeffs.real, labels).to_csv(),
        "sparse.csv": pd.DataFrame(
            op.to_sparse_list(), columns=["pauli", "qubits", "coeff"]
        ).to_csv(),
        "sparse_no_names.csv": pd.DataFrame(op.to_sparse_list()).to_csv(),
        "rounded.txt": parts,
        "rounded_series.txt": pd.Series(op.coeffs.real, labels),
    }
    save("pandas", name, {f"pandas_{form}": text for form, text in texts.items()})


def molecule():
    import openfermion
    from pyscf import ao2mo, fci, gto, scf
    from pyscf.tools import fcidump
    from qiskit_nature.second_q.formats.fcidump import FCIDump

    mol = gto.M(atom="H 0 0 0; H 0 0.1 0.8; H 0.9 0 1.3", charge=1, basis="sto-3g", verbose=0)
    field = scf.RHF(mol).run()
    one, two = (
        field.mo_coeff.T @ field.get_hcore() @ field.mo_coeff,
        ao2mo.restore(1, ao2mo.full(mol, field.mo_coeff), 3),
    )
    spin_one, spin_two = openfermion.chem.molecular_data.spinorb_from_spatial(
        one, two.transpose(0, 2, 3, 1)
    )
    h = openfermion.InteractionOperator(mol.energy_nuc(), spin_one, spin_two / 2)
    name = operator("h3", openfermion.get_sparse_operator(h).toarray(), site_0_first=True)
    expected["fci_energy"] = fci.FCI(field).kernel()[0]
    fcidump.from_scf(field, str(HERE / "pyscf_fourfold.fcidump"))
    fcidump.from_integrals(str(HERE / "pyscf_eightfold.fcidump"), one, two, 3, 2, mol.energy_nuc())
    dump = FCIDump.from_file(HERE / "pyscf_eightfold.fcidump")
    dump.hijkl = two
    dump.to_file(HERE / "nature.fcidump")
    for tool, file in [("pyscf", f"pyscf_{n}fold.fcidump") for n in ("four", "eight")] + [
        ("qiskit-nature", "nature.fcidump")
    ]:
        save(tool, name, {file: (HERE / file).read_text()})
    h, g = one[:1, :1], two[:1, :1, :1, :1]
    FCIDump(1, h, g, hij_b=h, hijkl_ba=g, hijkl_bb=g, constant_energy=0.0).to_file(
        HERE / "nature_uhf.fcidump"
    )


if __name__ == "__main__":
    if version("pennylane").startswith("0.34"):
        pennylane("pennylane_old")
    else:
        pennylane("pennylane")
        fermions()
        pandas()
        molecule()
    EXPECTED.write_text(json.dumps(expected, indent=1, sort_keys=True) + "\n")
