"""Putting the difference between a transpiled file and its original into words."""

from qasmgen.qasm.verdicts import Failed, Skipped, Verdict
from qasmgen.verifier.equivalence.comparison import Mismatch
from qasmgen.verifier.equivalence.endings import WrongWire
from qasmgen.verifier.equivalence.normal_form import Lines, Wire


def describe_mismatch(mismatch: Mismatch, original: str) -> Verdict:
    """Return `Failed` if the difference was measured, and otherwise `Skipped` for "undecided"."""
    their_lines, own_lines = mismatch.lines
    figures = {"last_line": own_lines[1]} if own_lines else {}
    line = own_lines[0] if own_lines else None
    own = f"the gates on {_name_lines(own_lines)}" if own_lines else "its gates"
    theirs = f"those on {_name_lines(their_lines)} of" if their_lines else "those of"
    if mismatch.distance is None:
        return Skipped(
            f"{own} could not be matched with {theirs} the original; a gate there or earlier is "
            "probably wrong, unless the transpiler has rebuilt a large part of the circuit",
            line,
            figures=figures,
        )
    message = (
        f"{own} differ from {theirs} {original}, by a distance of about {mismatch.distance:.2g}"
    )
    if mismatch.only_phases:
        message += (
            "; only final Z rotations differ, but they matter, since the original measures "
            "nothing; tell the transpiler to keep them"
        )
    return Failed(message, line, figures={**figures, "distance": mismatch.distance})


def describe_wrong_wire(fault: WrongWire, original: str) -> Verdict:
    """Say how one state ends in another way than in the original."""
    wire, other = fault.original, fault.transpiled
    line = other.last_lines[1] if other.last_lines else None
    return Failed(
        f"the gates are those of {original}, but the state that is {_describe_end(wire)} there is "
        f"{_describe_end(other)} here",
        line,
    )


def _describe_end(wire: Wire) -> str:
    if wire.result:
        bit = wire.result.bit
        target = "without keeping the result" if bit is None else f"into bit {bit}"
        return f"measured from qubit {wire.end} {target}"
    if wire.is_padding:
        return "not used"
    return "erased by a reset" if wire.end is None else f"left unmeasured on qubit {wire.end}"


def _name_lines(lines: Lines) -> str:
    first, last = lines
    return f"line {first}" if first == last else f"lines {first} to {last}"
