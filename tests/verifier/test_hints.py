"""A program whose gates follow a false hint must fail, although the proof alone would accept it."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest
from support import ROOT, assert_verifies, example, failures, program_of, slow, spin_spec, verdicts
from verifier.editing import chain, header_of, with_header

from qasmgen import load_spec, verify
from qasmgen.compiler.assembly import assemble
from qasmgen.compiler.generation import tasks_of
from qasmgen.ir.header import Header, Layout, ProductFormula, RoleEntry, Slices, StageEntry
from qasmgen.ir.roles import Role
from qasmgen.product_formulas import sequences
from qasmgen.product_formulas.plan import TunedCoefficients
from qasmgen.product_formulas.slicing import Slicing
from qasmgen.synthesis.methods.sweep.catalogue import PlanCatalogue
from qasmgen.synthesis.search.selection import synthesise
from qasmgen.synthesis.sequences.stages import _cached_stage_synthesiser

FAULTS = ROOT / "tests" / "faults" / "verify"
ISING = {"X": 0.7, "Z": 0.3}
XYZ = spin_spec(4, chain(4, "XYZ", ISING), steps=4)
COMMUTING = spin_spec(4, chain(4, "Z", ISING), steps=2, order=6)
DRIVEN = spin_spec(3, chain(3, "Z", {"X": "cos(2*t)"}), steps=4)
STRINGS = spin_spec(
    4, [("Z0 Z1 Z2", 0.5), ("Z1 Z2 Z3", 0.4), *chain(4, "", ISING)], steps=2, order=6
)
GAUDIN = load_spec(FAULTS / "gaudin.json")
QUENCH = load_spec(GAUDIN, ["model.coupling='0.5 + 0.3*t'", "evolution.steps=12"])
PARTS = spin_spec(2, [("Z0 X1", 0.6), ("Z1", 0.4)], controlled=True, method="exact")
FITTED = spin_spec(3, chain(3, "Z", ISING), 0.3, method="compress", tolerance=0.05)
KICK = {"kick": [{"pauli": "X", "on": "all", "coefficient": 0.4}]}
ECHO = load_spec(
    XYZ,
    {
        "model.sequence": [{"duration": 0.3}, KICK, {"duration": 0.3}],
        "evolution": {"periods": 3, "steps": 2},
    },
)
MEASURED = load_spec(
    XYZ, ["state={kind='occupied', sites=[0]}", "output={readout='z', mitigation='extrapolation'}"]
)
MIXED = load_spec(
    MEASURED, ["state={kind='product', spins=['0', 'mixed', 'mixed', 'mixed'], samples=2}"]
)


def task_of(spec, *settings):
    return tasks_of(load_spec(spec, settings))[0]


def swept(spec, change, **declared):
    """Return a program whose gates and header both follow a changed plain product formula."""
    catalogue, evolution = PlanCatalogue(task := task_of(spec)), task.spec.evolution
    plan = catalogue.untuned_plan(
        evolution.order or 2, evolution.steps or 1, catalogue.orderings[0]
    )
    return assemble(
        task, replace(catalogue.synthesis(change(plan)), **declared), "program.qasm"
    ).text


def with_edges(spec, edges, **declared):
    with patch(
        "qasmgen.product_formulas.sweeps.ProductFormula", ProductFormula.model_construct
    ):  # it allows any edge
        return swept(
            spec,
            lambda plan: replace(plan, spacing=(np.array(edges), np.ones(plan.steps))),
            **declared,
        )


def corrected(spec, name, value, **declared):
    def change(plan):
        zeros = plan.zero_tuning(len(plan.ordering) if name == "factor_weights" else 0)
        return replace(plan, tuning=zeros._replace(**{name: getattr(zeros, name) + value}))

    return swept(spec, change, **declared)


def merged_network():
    catalogue = PlanCatalogue(task := task_of(STRINGS))
    plan = replace(catalogue.untuned_plan(6, 2, catalogue.networks(6)[0]), commuting=True)
    return assemble(task, catalogue.synthesis(plan), "program.qasm").text


def sliced(spec, edges, steps, shares=None):
    with patch.object(
        Slicing,
        "slices",
        return_value=Slices.model_construct(edges=edges, steps=steps, shares=shares),
    ):
        return program_of(spec).text


def borrowed(spec, changes, **entries):
    """Return a changed spec's program, with the original spec and these entries in its header."""
    text = program_of(load_spec(spec, changes)).text
    return with_header(
        text, lambda header: header.update(spec=load_spec(spec).to_dict(), **entries)
    )


def in_role(spec, **role):
    task = task_of(spec)
    return assemble(task, synthesise(task), "program.qasm", Role(**role)).text


def joined_with_single_steps(*, admits_joining):
    whole = sequences._stage_problem
    with patch.object(
        sequences, "_stage_problem", lambda problem, stage, joins=1: whole(problem, stage)
    ):
        text = program_of(ECHO).text
    return with_header(text, lambda header: header["stages"][-1].update(joined=admits_joining))


def tuned_stages():
    cheapest = PlanCatalogue.cheapest

    def tuned(catalogue, order, steps):
        plan = cheapest(catalogue, order, steps)
        return replace(plan, tuning=plan.zero_tuning(0)._replace(step_nodes=np.array([0.4])))

    with patch.object(PlanCatalogue, "cheapest", tuned):
        return program_of(ECHO).text


def in_format(text, version):
    """Return the program without the keys that an earlier format did not have."""
    later = ["generator"] + ["formula", "precompute", "valid_for"] * (version == 1)

    def change(header):
        header["format"] = version
        for key in later:
            del header[key]

    return with_header(text, change)


def edited(spec, change):
    return with_header(program_of(spec).text, change)


def one_step_for_forty():
    return sliced(GAUDIN, [0.0, 1.0, 1.0], [1, 39])


PLAIN, IMPLIED = "plain product formula", "not those that the spec implies"
DECLARED = {"error": 1.0, "error_kind": "measured"}
OTHER_COUPLING = {"model.terms.0.coefficient": 0.1}

# Each case has the hints that it covers, the words of its failure, and a maker of the program.
CASES = {
    "a lower order": (
        "formula.scheme",
        "order",
        lambda: swept(XYZ, lambda plan: replace(plan, order=1)),
    ),
    "fewer steps": (
        "formula.steps settings",
        "steps = 1",
        lambda: swept(XYZ, lambda plan: replace(plan, steps=1)),
    ),
    "fewer steps than the settings say": (
        "formula.steps settings",
        "steps that the spec asks for",
        lambda: borrowed(XYZ, ["evolution.steps=1"], settings={"order": 2, "steps": 4}),
    ),
    "a tour that omits a factor": (
        "formula.tour",
        "each of the spec's couplings once",
        lambda: swept(XYZ, lambda plan: replace(plan, ordering=plan.ordering[1:])),
    ),
    "a tour that repeats a factor": (
        "formula.tour",
        "each of the spec's couplings once",
        lambda: swept(XYZ, lambda plan: replace(plan, ordering=plan.ordering + plan.ordering[:1])),
    ),
    "merged sweeps that do not commute": (
        "formula.merged",
        "needs couplings that commute",
        lambda: swept(
            load_spec(XYZ, ["evolution.order=4"]), lambda plan: replace(plan, commuting=True)
        ),
    ),
    "sweeps that should be merged": (
        "formula.merged",
        "couplings commute",
        lambda: swept(COMMUTING, lambda plan: replace(plan, commuting=False)),
    ),
    "a merged network": ("formula.network formula.merged", "no Pauli network", merged_network),
    "empty steps": ("formula.edges", PLAIN, lambda: with_edges(DRIVEN, [0, 0, 0, 0, 1])),
    "nearly empty steps": (
        "formula.edges",
        PLAIN,
        lambda: with_edges(DRIVEN, [0, 1e-9, 2e-9, 3e-9, 1]),
    ),
    "uneven steps": ("formula.edges", PLAIN, lambda: with_edges(DRIVEN, [0, 0.2, 0.5, 0.75, 1])),
    "a negative edge": (
        "formula.edges",
        "damaged",
        lambda: with_edges(DRIVEN, [0, -1, 0.5, 0.75, 1]),
    ),
    **{
        f"{name} beside a tolerance": (
            "formula.edges",
            words,
            lambda edges=edges: with_edges(
                load_spec(DRIVEN, ["evolution.tolerance=0.9"]), edges, **DECLARED
            ),
        )
        for name, edges, words in [
            ("empty steps", [0, 0.5, 0.5, 0.5, 1], "takes no time"),
            ("edges out of order", [0, 0.6, 0.3, 0.75, 1], "not those of its steps"),
            ("edges that stop early", [0, 0.2, 0.4, 0.6, 0.8], "not those of its steps"),
        ]
    },
    **{
        f"{name} beside given steps": (
            f"formula.corrections formula.corrections.{name}",
            PLAIN,
            lambda name=name: corrected(load_spec(XYZ, ["evolution.order=4"]), name, -1.0),
        )
        for name in TunedCoefficients._fields
    },
    "corrections under a declared error": (
        "error error_kind",
        "none was worked out",
        lambda: corrected(XYZ, "factor_weights", -1.0, **DECLARED),
    ),
    "corrections that undo the couplings": (
        "formula.corrections.factor_weights",
        "exceeds the tolerance",
        lambda: corrected(
            load_spec(XYZ, ["evolution.tolerance=0.1"]), "factor_weights", -1.0, **DECLARED
        ),
    ),
    "corrections that no cluster sees": (
        "formula.corrections.neighbour_commutator",
        "exceeds the tolerance",
        lambda: corrected(
            spin_spec(20, chain(20, "Z", {}), method="sweep", tolerance=0.01),
            "neighbour_commutator",
            -18.0,
            error=0.001,
            error_kind="estimated",
        ),
    ),
    "settings that claim tuning": (
        "settings",
        "contradict",
        lambda: edited(XYZ, lambda header: header["settings"].update(tuned=True)),
    ),
    "settings with other slices": (
        "settings",
        "number of slices",
        lambda: edited(GAUDIN, lambda header: header["settings"].update(slices=9)),
    ),
    "an empty slice": ("formula.slices formula.slices.edges", IMPLIED, one_step_for_forty),
    "a nearly empty slice": (
        "formula.slices.edges",
        IMPLIED,
        lambda: sliced(GAUDIN, [0.0, 0.999, 1.0], [1, 39]),
    ),
    "a lopsided slice": (
        "formula.slices.edges",
        IMPLIED,
        lambda: sliced(QUENCH, [0.0, 0.9, 1.0], [6, 6]),
    ),
    "slices out of order": (
        "formula.slices.edges",
        "do not add up",
        lambda: sliced(QUENCH, [0.0, 1.5, 1.0], [6, 6]),
    ),
    "too few slices for a drive": (
        "formula.slices.edges",
        IMPLIED,
        lambda: sliced(QUENCH, [0.0, 1.0], [12]),
    ),
    "all steps in one slice": (
        "formula.slices.steps",
        IMPLIED,
        lambda: sliced(QUENCH, [0.0, 0.5, 1.0], [1, 11]),
    ),
    "all steps on one Hamiltonian": (
        "formula.slices.shares",
        IMPLIED,
        lambda: sliced(GAUDIN, [0.0, 1.0], [40], [[196, 1, 1, 1, 1]]),
    ),
    "slices with corrections": (
        "formula.slices formula.corrections",
        "takes no `corrections`",
        lambda: with_header(
            program_of(GAUDIN, "evolution.tolerance=0.5").text,
            lambda header: header["formula"].update(edges=[0.0, 1.0]),
        ),
    ),
    "another method than the spec implies": (
        "method",
        "method, order and steps",
        lambda: borrowed(load_spec(GAUDIN, ["evolution.method=auto"]), ["evolution.method=gaudin"]),
    ),
    "the parts of another coupling": (
        "parts",
        "do not multiply",
        lambda: borrowed(PARTS, OTHER_COUPLING),
    ),
    "parts without a control": (
        "parts",
        "only `exact` under a control",
        lambda: edited(XYZ, lambda header: header.update(parts=[["0 1", []]])),
    ),
    "the probes of another model": (
        "probes",
        "exceeds the tolerance",
        lambda: borrowed(FITTED, OTHER_COUPLING),
    ),
    "probes in place of given steps": (
        "probes method",
        "none was worked out",
        lambda: borrowed(
            load_spec(FITTED, ["evolution={time=0.3, steps=40}"]),
            ["evolution={time=0.3, method='compress', tolerance=0.3}"],
            method="sweep",
            settings={"order": 2, "steps": 40},
        ),
    ),
    "a missing stage": (
        "stages",
        "takes 4 stages",
        lambda: borrowed(ECHO, {"model.sequence": [{"duration": 0.6}]}),
    ),
    "stages with fewer steps": (
        "stages.settings",
        "steps = 1",
        lambda: borrowed(ECHO, ["evolution.steps=1"]),
    ),
    "tuned stages": ("stages.formula", PLAIN, tuned_stages),
    "a stage that is not exact": (
        "stages.method",
        "needs a model whose parts commute",
        lambda: borrowed(ECHO, {"model.terms": [{"pauli": "Z0 Z1", "coefficient": 0.8}]}),
    ),
    "the parts of another stage": (
        "stages.parts",
        "do not multiply",
        lambda: borrowed(
            load_spec(
                PARTS,
                {
                    "model.sequence": [{"duration": 1}, KICK],
                    "evolution.time": None,
                    "evolution.periods": 2,
                },
            ),
            OTHER_COUPLING,
        ),
    ),
    "a joined stage with the steps of one": (
        "stages.joined",
        "asks for 4",
        lambda: joined_with_single_steps(admits_joining=True),
    ),
    "a joined stage that denies it": (
        "stages.joined",
        "do not join",
        lambda: joined_with_single_steps(admits_joining=False),
    ),
    "sites that end elsewhere": (
        "layout layout.start layout.end",
        "on their own qubits",
        lambda: borrowed(
            load_spec(XYZ, ["evolution.order=1", "evolution.steps=1"]), ["output.layout=free"]
        ),
    ),
    "another time": (
        "time",
        "not a time of the spec",
        lambda: borrowed(XYZ, ["evolution.time=0.5"]),
    ),
    "another fold": ("role role.fold", "needs no program", lambda: in_role(MEASURED, fold=7)),
    "half of a whole fold": ("role.half", "go together", lambda: in_role(MEASURED, fold=3, half=0)),
    "a half that the spec does not fold": (
        "role.half",
        "needs no program",
        lambda: in_role(MEASURED, fold=2, half=1),
    ),
    "another basis": ("role.basis", "needs no program", lambda: in_role(MEASURED, basis="XZZZ")),
    "a calibration": (
        "role.calibration",
        "needs no program",
        lambda: in_role(MEASURED, calibration=0),
    ),
    "a preparation that was not drawn": (
        "role.preparation",
        "needs no program",
        lambda: in_role(MIXED, preparation="1"),
    ),
    "a final state in place of an evolution": (
        "precompute valid_for",
        "go together",
        lambda: borrowed(
            MEASURED,
            ["evolution={time=1, method='direct'}", "output.mitigation="],
            method="sweep",
            precompute="state",
        ),
    ),
    "an earlier format with later keys": (
        "format generator",
        "which has no",
        lambda: with_header(one_step_for_forty(), lambda header: header.update(format=1)),
    ),
    "false slices in format 2": ("format", IMPLIED, lambda: in_format(one_step_for_forty(), 2)),
    "false slices in format 1": (
        "format",
        "which has no",
        lambda: in_format(one_step_for_forty(), 1),
    ),
}
NO_HINTS = {
    "formula": "each of its keys has a case",
    "counts": "it is counted again from the gates",
    "sections": "each section is checked against the spec, wherever it is cut",
    "merged": "each rotation is inserted with its inverse, and each section is then checked",
    "duration": "it is added up again from the gates",
    "predicted_fidelity": "it is computed again from the gates",
    "own_template": "it only says that the form of the text is not judged, and the report says so",
    "spec": "it is what the program is held to, unless --spec is given",
    "lines": "it is the reader's own, and not in a file",
}


def test_every_hint_has_a_case():
    tables = {
        "": Header,
        "formula.": ProductFormula,
        "formula.slices.": Slices,
        "stages.": StageEntry,
    }
    tables |= {"role.": RoleEntry, "layout.": Layout}
    keys = {prefix + key for prefix, table in tables.items() for key in table.model_fields}
    keys |= {f"formula.corrections.{name}" for name in TunedCoefficients._fields}
    assert (
        keys == {hint for hints, _, _ in CASES.values() for hint in hints.split()} | NO_HINTS.keys()
    )


@pytest.fixture(autouse=True)
def _no_remembered_stages():
    """The synthesis caches a sequence's stages, and a forged one must not reach another test."""
    _cached_stage_synthesiser.cache_clear()
    yield
    _cached_stage_synthesiser.cache_clear()


@pytest.mark.parametrize("name", [slow(name) if "probes" in name else name for name in CASES])
def test_gates_that_follow_a_false_hint_fail(name):
    _, words, make = CASES[name]
    (check,) = failures(verdicts(make())).values()
    assert words in check.message


@pytest.mark.parametrize(
    "spec", [XYZ, COMMUTING, DRIVEN, STRINGS, GAUDIN, QUENCH, PARTS, ECHO, MEASURED]
)
def test_the_true_hints_of_the_same_specs_pass(spec):
    assert_verifies(in_role(spec))


def test_any_term_ordering_is_a_formula_of_the_spec():
    assert_verifies(swept(XYZ, lambda plan: replace(plan, ordering=plan.ordering[::-1])))


def test_one_step_does_not_pass_as_forty():
    (report,) = verify(FAULTS / "gaudin_edges.qasm", spec=GAUDIN, strict=True)
    assert IMPLIED in failures(report)["physics"].message


def test_the_slices_of_format_2_still_pass():
    text = in_format(
        sliced(QUENCH, header_of(program_of(QUENCH).text)["formula"]["slices"]["edges"], [6, 6]), 2
    )
    assert_verifies(text)


def test_the_rule_for_slices_is_that_of_the_released_format():
    """These values are from release 1.2.0. If they change, its programs fail."""
    text = program_of(example("bcs5-quench", "evolution={time=12, method='gaudin', steps=20}")).text
    assert header_of(text)["formula"]["slices"] == {
        "edges": pytest.approx(
            [0.0, 4.282091936536388, 7.739504655763132, 9.279360351848196, 12.0], abs=1e-6
        ),
        "steps": [7, 5, 3, 5],
        "shares": [[2, 5, 8, 10, 10], [2, 3, 6, 7, 7], [1, 3, 3, 4, 4], [2, 3, 6, 7, 7]],
    }
