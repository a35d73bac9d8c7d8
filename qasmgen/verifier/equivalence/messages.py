"""Putting the difference between a transpiled file and its original into words."""

from qasmgen.qasm.verdicts import Failed, Skipped, Verdict
from qasmgen.verifier.equivalence.comparison import Mismatch
from qasmgen.verifier.equivalence.endings import WrongWire
from qasmgen.verifier.equivalence.normal_form import Lines, Wire


def describe_mismatch(mismatch: Mismatch, original: str, entanglers: tuple[int, int]) -> Verdict:
    """Return `Failed` if the difference was measured, and otherwise `Skipped` for "undecided".

    Args:
        entanglers: The number of two-qubit gates in the original and in the transpiled file.
    """
    their_lines, own_lines = mismatch.lines
    figures: dict[str, float] = {"last_line": own_lines[1]} if own_lines else {}
    line = own_lines[0] if own_lines else None
    own = f"the gates on {_name_lines(own_lines)}" if own_lines else "its gates"
    theirs = f"those on {_name_lines(their_lines)} of" if their_lines else "those of"
    unmatched = f"{own} could not be matched with {theirs} the original"
    if 2 * entanglers[1] < entanglers[0]:
        unmatched += f", which has {entanglers[0]:,} two-qubit gates to its {entanglers[1]:,}"
    if mismatch.distance is None:
        return Skipped(
            f"{unmatched}; either a gate there or earlier is wrong, or the transpiler has rebuilt "
            "more of the circuit than the check can follow",
            line,
            figures=figures,
        )
    if mismatch.is_simulated:
        return Failed(
            f"its bits have other probabilities than those of {original}, by a total variation "
            f"distance of {mismatch.distance:.2g}; {unmatched}, so look there or earlier",
            line,
            figures={**figures, "distance": mismatch.distance},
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
    if wire.result == other.result and None not in (wire.end, other.end):
        return Failed(
            f"the gates are those of {original}, but the state on its qubit {wire.end} is "
            f"{_describe_end(other)} here, which is not what --layout says",
            line,
        )
    there = f"on its line {wire.last_lines[1]}" if wire.last_lines else "there"
    return Failed(
        f"the gates are those of {original}, but the state that is {_describe_end(wire)} "
        f"{there} is {_describe_end(other)} here",
        line,
    )


def _describe_end(wire: Wire) -> str:
    if wire.result:
        bit = wire.result.bit
        target = "without keeping the result" if bit is None else f"into bit {bit}"
        if earlier := wire.result.earlier:
            target += f" after {earlier} other result(s)"
        return f"measured from qubit {wire.end} {target}"
    if wire.is_padding:
        return "not used"
    return "erased by a reset" if wire.end is None else f"left unmeasured on qubit {wire.end}"


def _name_lines(lines: Lines) -> str:
    first, last = lines
    return f"line {first}" if first == last else f"lines {first} to {last}"
