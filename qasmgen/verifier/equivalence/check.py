"""The check `equivalence`, and the physics check of a file that has an original."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property

from qasmgen.errors import InputError, ProgramError
from qasmgen.qasm.loaded import LoadedProgram
from qasmgen.qasm.nodes import Op
from qasmgen.qasm.sources import Source
from qasmgen.qasm.verdicts import Failed, Skipped, Verdict
from qasmgen.spec.spec import DEFAULT_TOLERANCE
from qasmgen.verifier.equivalence import experiment
from qasmgen.verifier.equivalence.comparison import Circuit, Mismatch, compare_circuits
from qasmgen.verifier.equivalence.endings import Equivalent, WrongWire
from qasmgen.verifier.equivalence.messages import describe_mismatch, describe_wrong_wire
from qasmgen.verifier.equivalence.normal_form import Wire
from qasmgen.verifier.equivalence.operations import entangler_count, operations_of, with_bits_of
from qasmgen.verifier.equivalence.pairing import Pairing
from qasmgen.verifier.report import Passed

# Printing the angles leaves about 5e-15 for each gate, which no transpiler can avoid. Up to this
# much is reported, but does not count against the tolerance.
_NOISE_PER_GATE = 1e-13


class TranspiledProgram:
    """A program with its original. Both checks share one comparison of their gates.

    Args:
        read_original: Reads the original, or raises `InputError`.
        tolerance: A tolerance in place of that of the original's spec.
        layout: The qubit on which each site must end, if the user gave one.
    """

    def __init__(
        self,
        program: LoadedProgram,
        pairing: Pairing,
        read_original: Callable[[Source], LoadedProgram],
        tolerance: float | None,
        layout: Sequence[int] | None,
    ) -> None:
        self._program = program
        self._pairing = pairing
        self._read_original = read_original
        self._given_tolerance = tolerance
        self._layout = layout
        self._name = pairing.original.name
        self._equivalent: Equivalent | None = None

    def check_equivalence(self) -> Passed:
        """Check that the program does what its original does, and serves the same experiment.

        This check is never skipped. What cannot be decided fails.
        """
        try:
            return self._check_equivalence()
        except Verdict as verdict:
            message, outcome = verdict.message, "different"
            if isinstance(verdict, Skipped):
                message = (
                    f"it could not be decided whether it does what {self._name} does: {message}"
                )
                outcome = "undecided"
            figures = {"outcome": outcome, **verdict.figures}
            if not self._pairing.original.fault:
                figures["original"] = self._name
            raise Failed(message, verdict.line, figures=figures) from None

    def carry_physics(self, check_physics: Callable[[LoadedProgram, Source], Passed]) -> Passed:
        """Check the original's physics, and add the rounding between the two files to its error.

        Call `check_equivalence` first.
        """
        if self._equivalent is None:
            raise Skipped("the file was not shown to do what its original does")
        try:
            passed = check_physics(self._original, self._pairing.original)
        except Verdict as verdict:
            place = f"{self._name}, line {verdict.line}" if verdict.line else self._name
            message = f"for the original, {place}: {verdict.message}"
            raise type(verdict)(message, figures=verdict.figures) from None
        rounding, own_error = self._equivalent.rounding, float(passed.figures["error"])
        figures = {**passed.figures, "error": min(1.0, own_error + rounding)}
        doubt = float(figures.get("error_uncertainty", 0))
        counted = self._rounding_beyond_noise(self._equivalent)
        if self._tolerance and counted and own_error + doubt + counted > self._tolerance:
            raise Failed(
                f"the original's error of {own_error:.4g} and the transpiler's rounding of up to "
                f"{rounding:.2g} together may exceed the tolerance {self._tolerance:g}; transpile "
                "with less optimisation, or generate with a finer tolerance and give this one "
                "with --tolerance",
                figures=figures,
            )
        message = (
            f"{passed.message}; all this holds for the original, and this file adds at most "
            f"{rounding:.2g} to the error"
        )
        return Passed(message, figures, passed.warning, passed.stale)

    def _check_equivalence(self) -> Passed:
        theirs = self._original_operations()
        own = self._operations(self._pairing.transpiled, self._program)
        own = with_bits_of(self._original.listing, self._program.listing, own)
        end_qubits = self._end_qubits()
        result = compare_circuits(*self._circuits(theirs, own), end_qubits)
        if isinstance(result, WrongWire):
            raise describe_wrong_wire(result, self._name)
        if isinstance(result, Mismatch):
            raise describe_mismatch(
                result, self._name, (entangler_count(theirs), entangler_count(own))
            )
        warnings = list(self._check_resets(result))
        self._equivalent = result
        figures: dict[str, float | str] = {"original": self._name, "rounding": result.rounding}
        try:
            self._check_rounding(result)
            warnings += self._check_experiment(theirs, own)
        except Failed as failure:
            raise Failed(failure.message, figures={**figures, "outcome": "unsuitable"}) from None

        start, end = self._layouts(result)
        figures |= {"outcome": "equivalent", "start_layout": start, "end_layout": end}
        message = (
            f"it does what {self._name} does, apart from rounding of at most {result.rounding:.2g}"
        )
        if not any(wire.result for wire, _ in result.ends):
            what = "sites" if self._original.header else "original's qubits"
            where = f"the {what} start on the qubits {start} and end on {end}"
            message += f"; {where}"
            if _has_moved(result, at_end=not self._layout):
                warnings.append(
                    f"nothing is measured, so the layouts were inferred; check that {where}"
                )
        return Passed(message, figures, "; ".join(warnings) or None)

    @cached_property
    def _original(self) -> LoadedProgram:
        source = self._pairing.original
        if source.fault:
            raise Failed(source.fault, figures={"outcome": "undecided"})
        try:
            return self._read_original(source)
        except ProgramError as error:
            place = f" at line {error.line}" if error.line else ""
            raise Skipped(f"the original cannot be read{place}: {error.message}") from None
        except InputError as error:
            raise Skipped(f"the original cannot be read: {error}") from None

    def _operations(self, source: Source, program: LoadedProgram) -> list[Op]:
        """Return a program's operations. An `opaque` gate may be a gate of either file's device."""
        for other in (self._program, self._original):
            if program.listing.skip_reason("physics") and other.device_is_named:
                with suppress(InputError):
                    program = LoadedProgram.read(source, program.options, device=other.device.table)
        return operations_of(program)

    def _original_operations(self) -> list[Op]:
        original = self._original
        try:
            return self._operations(self._pairing.original, original)
        except Verdict as verdict:
            place = f"line {verdict.line} of the original" if verdict.line else "the original"
            raise Skipped(f"in {place}, {verdict.message}") from None

    @property
    def _tolerance(self) -> float | None:
        spec = self._original.spec
        return self._given_tolerance or (spec.evolution.effective_tolerance if spec else None)

    def _rounding_beyond_noise(self, result: Equivalent) -> float:
        gates = sum(times for each in (self._program, self._original) for _, times in each.gates)
        return max(0.0, result.rounding - _NOISE_PER_GATE * gates)

    def _check_rounding(self, result: Equivalent) -> None:
        tolerance = self._tolerance or DEFAULT_TOLERANCE
        if self._rounding_beyond_noise(result) > tolerance:
            raise Failed(
                f"it follows {self._name} gate by gate, but the small differences add up to as "
                f"much as {result.rounding:.2g}, which exceeds the tolerance {tolerance:g}; "
                "transpile with less optimisation, or allow more with --tolerance"
            )

    def _site_qubits(self) -> tuple[Sequence[int], Sequence[int]]:
        """Return where the original's sites start and end. Without a header, site j is qubit j."""
        if header := self._original.header:
            return header.layout.start, header.layout.end
        qubits = range(self._original.listing.qubits)
        return qubits, qubits

    def _circuits(self, theirs: Sequence[Op], own: Sequence[Op]) -> tuple[Circuit, Circuit]:
        """Return both circuits. Idle sites are included if the final layout has to be checked."""
        if any(op.name == "measure" for op in theirs) and not self._layout:
            return Circuit(theirs), Circuit(own)
        _, sites = self._site_qubits()
        listing = self._program.listing
        # A file with physical qubits never names those that stay idle.
        qubits = [
            each
            for each in self._layout or sites
            if each < listing.qubits or not listing.declares_qubits
        ]
        return Circuit(theirs, sites), Circuit(own, qubits)

    def _end_qubits(self) -> dict[int, int]:
        if self._layout is None:
            return {}
        _, end = self._site_qubits()
        if len(self._layout) != len(end):
            raise Skipped(f"--layout names {len(self._layout)} qubits for {len(end)} sites")
        return dict(zip(end, self._layout, strict=True))

    def _layouts(self, result: Equivalent) -> tuple[str, str]:
        """Write where each site starts and ends. An idle site may have a question mark."""

        def written(qubits: Sequence[int], moved: Mapping[int | None, int | None]) -> str:
            return ",".join(str(moved.get(qubit, "?")) for qubit in qubits)

        start, end = self._site_qubits()
        starts = {wire.start: other.start for wire, other in _in_use(result.starts)}
        # Under a readout through the hub, several wires end on one qubit. The first holds its site.
        ends = {wire.end: other.end for wire, other in reversed(_in_use(result.ends))}
        return written(start, starts), written(end, ends)

    def _check_resets(self, result: Equivalent) -> Iterator[str]:
        """Check that each state starts in |0⟩ in both files or in neither, unless all do anyway."""
        header = self._original.header
        is_measured = any(wire.result for wire, _ in result.ends)
        starts_from_zeros = not header.spec.wants_worst_case if header else is_measured
        lost = 0
        for wire, other in result.starts:
            if wire.is_reset == other.is_reset:
                continue
            if other.is_reset and not (starts_from_zeros or wire.is_padding):
                raise Failed(
                    f"a reset erases the state that {self._name} takes in on qubit {wire.start}",
                    other.reset_line,
                )
            if wire.start is None and not starts_from_zeros:
                raise Failed(f"it lacks a reset in the middle of {self._name}")
            lost += wire.is_reset
        if lost:
            yield f"it has lost {lost:,} of the original's resets, so its qubits must start in |0⟩"

    def _check_experiment(self, theirs: Sequence[Op], own: Sequence[Op]) -> Iterator[str]:
        header = self._original.header
        if header and not header.role.to_role().is_plain:
            partners = {}
            for source in self._pairing.partners:
                with suppress(InputError, Verdict):  # that file gets a report of its own
                    partner = LoadedProgram.read(source, self._program.options)
                    partners[source.name] = self._operations(source, partner)
            if header.role.fold > 1:
                unscaled = next(iter(partners.values()), None)
                yield from experiment.check_folds(theirs, own, unscaled, header.role.fold)
            yield from experiment.check_measured_qubits(header, own, partners)
        yield from experiment.check_decoupling(self._original, self._program)


def _in_use(pairs: Sequence[tuple[Wire, Wire]]) -> list[tuple[Wire, Wire]]:
    return [(wire, other) for wire, other in pairs if not (wire.is_padding or other.is_padding)]


def _has_moved(result: Equivalent, *, at_end: bool) -> bool:
    """Return whether a state starts, or if asked ends, on another qubit than in the original."""
    if any(wire.start != other.start for wire, other in _in_use(result.starts)):
        return True
    return at_end and any(wire.end != other.end for wire, other in _in_use(result.ends))
