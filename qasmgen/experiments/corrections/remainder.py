"""The noise that the spec's corrections do not reach, as the device's own figures predict it."""

import math
from itertools import takewhile
from typing import NamedTuple

from qasmgen.device.fidelity import operation_loss
from qasmgen.qasm.echoes import PULSE
from qasmgen.qasm.loaded import LoadedProgram
from qasmgen.qasm.nodes import NOT_GATES, in_order, tally
from qasmgen.spec.device import ErrorRates

_NEAR = 6  # sites whose noise a local figure is taken to feel
_NOTABLE = 0.02  # a loss that is worth a warning
_HOPELESS = 3.0  # a loss that leaves 5%; the decay that can still be measured is then that of a remnant
_BLIND = 80  # two-qubit gates; on the fake Deneb the counts alone hid a lost signal from about 110
_AFTER_CALIBRATION = 0.5  # of a wrong initialisation, which the readout correction takes for a wrong reading
_AFTER_SELECTION = 0.4  # the share of the gates' errors that keep the conserved quantity


class Verdict(NamedTuple):
    error: float
    """For a Pauli string."""
    warnings: list[str]


class Remainder:
    def __init__(self, program: LoadedProgram, *, is_simulated: bool) -> None:
        """`program` is an unfolded one. A simulation has no noise but what its device names."""
        assert program.header
        device, self._spec = program.device, program.header.spec
        folded = takewhile(lambda use: use[0].name != "measure", in_order(program.listing.nodes, program.native))
        self.has_gates = any(len(op.qubits) == 2 and op.name not in NOT_GATES for op, _ in folded)
        errors = device.table.errors or ErrorRates()
        self.is_known = device.table.is_noisy if is_simulated else errors.two_qubit is not None
        """Whether the device gives the noise of the gates."""
        self._knows_readout = is_simulated or any((errors.readout, errors.readout_0, errors.readout_1))
        self.losses = program.losses(device, program.header.duration)
        self.length = self.losses.total if self.is_known else program.two_qubit_gates
        """A figure to which the loss by all noise is about proportional."""
        last = (device.hub if device.table.readout == "hub" else program.header.layout.end[-1],)
        self.offset = abs(device.error_rate("readout_0", last) - device.error_rate("readout_1", last))
        """What uneven readout errors add to the mean of Z on the last bit."""
        pulses = (use for use in tally(program.echoes.nodes) if use.op.name == PULSE)
        self._pulses = sum(times * operation_loss(device, "rx", op.qubits) for op, times in pulses)

    def share(self, width: int) -> float:
        """Of the noise, that a figure of this many bits feels."""
        return min(1.0, max(width, _NEAR) / self._spec.width)

    def verdict(self, width: int, *, selects: bool) -> Verdict:
        """For a figure of this many bits."""
        mitigation, losses = self._spec.output.mitigation, self.losses
        share = self.share(width)
        left, warnings = {}, []
        if "extrapolation" in mitigation:
            cause = "folding does not scale the dephasing by T2*, or the pulses against it"
            left[cause] = losses.detuning + self._pulses
            if share * losses.gates > _HOPELESS:
                warnings.append("the signal is gone: by the device's figures, under 5% of it outlasts the gates")
            if not self.is_known and share * self.length > _BLIND:
                warnings.append("damping can hide a lost signal in a circuit this long; give device.errors.two_qubit")
        else:
            gates = (losses.gates + losses.detuning) * (_AFTER_SELECTION if selects else 1)
            left["the gates' noise is not corrected; add `extrapolation`"] = gates
            if self.has_gates and not self.is_known:
                warnings.append(
                    "the gates' noise is neither corrected nor known; add `extrapolation`, or device.errors.two_qubit"
                )
        if "readout" in mitigation:
            left["folding does not scale a wrong initialisation"] = _AFTER_CALIBRATION * losses.initialisation
        else:
            cause = "folding does not scale a wrong reading or initialisation; add `readout`"
            left[cause] = (losses.readout + losses.initialisation) * (_AFTER_SELECTION if selects else 1)
            if not self._knows_readout:
                warnings.append("the readout is neither corrected nor known; add `readout`, or device.errors.readout")
        warnings += [cause for cause, loss in left.items() if share * loss > _NOTABLE]
        return Verdict(-math.expm1(-share * sum(left.values())) / 2, warnings)
