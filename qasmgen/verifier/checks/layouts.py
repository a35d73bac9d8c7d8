"""Find which qubit holds each site, and check that the measurements agree with it.

A qasmgen program states its layout in its header, which is checked against the spec and the bits.
For another tool's program, the layout is inferred from the measurements or given by the user.
"""

from collections.abc import Sequence

from qasmgen.device.device import Device
from qasmgen.ir.header import Header
from qasmgen.qasm.loaded import LoadedProgram
from qasmgen.qasm.measurements import Measurements
from qasmgen.qasm.verdicts import Failed, Skipped
from qasmgen.spec.spec import Spec


def _default_layout(program: LoadedProgram, spec: Spec) -> list[int]:
    """Return the qubit that each site has if nothing says otherwise."""
    device = program.device
    if program.header and device.table.couplings is not None:
        device = Device(spec.device)  # a coupling map has many stars, and the spec has chosen one
    return [device.place(site) for site in range(spec.width)]


def check_header_layout(
    program: LoadedProgram, header: Header, spec: Spec, given: Sequence[int] | None
) -> None:
    """Check that the header's layout is possible, and that the spec and the user allow it."""
    start, end = header.layout.start, header.layout.end
    line = header.lines.get("layout")
    if len(end) != spec.width:
        raise Failed(f"the program has {len(end)} sites, but the spec needs {spec.width}", line)
    if (
        len(set(end)) != len(end)
        or sorted(start) != sorted(end)
        or max(end) >= program.listing.qubits
    ):
        raise Failed("the header's layout does not put each site on a qubit of its own", line)
    if given is not None and list(given) != end:
        qubits = ",".join(map(str, end))
        raise Failed(f"the sites end on the qubits {qubits}, and not on those of --layout", line)
    start_is_visible = spec.state.kind == "none" or spec.output.readout == "none"
    if (
        spec.output.layout == "fixed"
        and start_is_visible
        and start != _default_layout(program, spec)
    ):
        raise Failed(
            'the sites do not start on their own qubits, as output.layout = "fixed" requires', line
        )


def check_measured_bits(
    program: LoadedProgram, header: Header, spec: Spec, measurements: Measurements
) -> None:
    """Check that bit j measures site j, or, without a readout, that the sites end in place."""
    end = header.layout.end
    if spec.output.readout == "none":
        if measurements:
            first = next(iter(measurements.values()))
            raise Failed("the program measures, but the spec has no readout", first.line)
        if spec.output.layout == "fixed" and end != _default_layout(program, spec):
            raise Failed(
                'the sites do not end on their own qubits, as output.layout = "fixed" requires',
                header.lines.get("layout"),
            )
        return
    for bit, (qubit, line) in measurements.items():
        if bit is None or bit >= len(end) or qubit != end[bit]:
            holds = f"site {end.index(qubit)}" if qubit in end else "no single site"
            raise Failed(f"bit {bit} must hold site {bit}, but it holds {holds}", line)
    for site in range(len(end)):
        if site not in measurements:
            raise Failed(f"site {site} is never measured into its bit; is the file cut short?")


def layout_without_measurements(
    program: LoadedProgram, spec: Spec, given: Sequence[int] | None
) -> list[int]:
    """Return the final layout of another tool's program that measures nothing."""
    if spec.output.readout != "none":
        raise Failed(
            f'the spec has readout = "{spec.output.readout}", but the program measures nothing'
        )
    layout = list(given or _default_layout(program, spec))
    if program.listing.declares_qubits and max(layout) >= program.listing.qubits:
        raise Failed(
            f"the program has {program.listing.qubits} qubits, but the spec needs {max(layout) + 1}"
        )
    return layout


def layout_from_measurements(
    spec: Spec, measurements: Measurements, given: Sequence[int] | None
) -> list[int]:
    """Return the measured qubits in the order of their bits, unless the user gave a layout."""
    qubit_of_bit = {}
    for bit, (qubit, line) in measurements.items():
        if bit is None or qubit is None:
            raise Skipped(
                "this measurement does not store the final value of one qubit in one bit", line
            )
        qubit_of_bit[bit] = qubit
    measured = [qubit_of_bit[bit] for bit in sorted(qubit_of_bit)]
    if given is not None:
        for qubit in given:
            if qubit not in measured:
                raise Failed(f"--layout puts a site on qubit {qubit}, which no bit holds")
        return list(given)
    distinct = len(set(measured))
    if len(measured) != spec.width or distinct != spec.width:
        message = (
            f"the program measures {distinct} qubits into {len(measured)} bits, "
            f"but the spec has {spec.width} sites"
        )
        if distinct >= spec.width:
            message += "; name their qubits with --layout"
        raise Failed(message)
    return measured
