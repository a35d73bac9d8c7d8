"""Check what a header says about how its program was made, against the spec's `evolution` table.

The gates cannot show which method found them, or what was precomputed. Those entries are therefore
taken from the header, which must agree with itself, with its own spec, and with the spec that the
user gave.
"""

from collections.abc import Sequence
from typing import get_args

from qasmgen.ir.header import SEQUENCE_METHOD, ErrorKind, Header, StageEntry
from qasmgen.qasm.verdicts import Failed
from qasmgen.spec.spec import (
    PRODUCT_FORMULA_ORDERS,
    REQUIRED_PRECOMPUTE,
    SITES_WITHOUT_PRECOMPUTING,
    Evolution,
    MethodName,
    Precompute,
    Spec,
)
from qasmgen.verifier.checks.claim import EXACT_TOLERANCE
from qasmgen.verifier.checks.output import require_same_values

_PRECOMPUTE_LEVELS = get_args(Precompute)  # from the least to the most


def check_settings(header: Header, spec: Spec) -> None:
    """Fail if the header contradicts itself, its own spec, or the given spec."""
    require_same_values(
        header, spec, "evolution.controlled", "evolution.optimize", "output.readout"
    )
    if header.promises.contradiction:
        raise _fault(header, "format", header.promises.contradiction)
    if header.role.calibration is not None:
        if header.error is None or header.error > EXACT_TOLERANCE or header.precompute == "state":
            raise _fault(
                header,
                "error",
                "a calibration evolves nothing, so its header must declare an error of zero and "
                "no precomputed state",
            )
        return
    _check_sequence(header)
    _check_methods(header)
    _check_precomputed_state(header)
    _check_error_kind(header)
    if header.promises.declares_how_it_was_made:
        _check_precompute_level(header)
        _check_error_is_declared_if_known(header)
        _check_probes_are_needed(header)
    _check_request(header, header.spec.evolution, "its own spec")
    _check_request(header, spec.evolution, "the spec")


def _fault(header: Header, key: str, message: str) -> Failed:
    """Return a failure at the line of one of the header's keys."""
    return Failed(message, header.lines.get(key))


def _check_request(header: Header, asked: Evolution, whose: str) -> None:
    """Check the method, the steps, the order and `precompute` against one spec.

    Args:
        whose: How the messages refer to that spec.
    """
    entries: Sequence[Header | StageEntry] = [header]
    if header.stages is not None:  # an exact stage is allowed whatever the spec asks for
        entries = [stage for stage in header.stages if stage.method != "exact"]
    stages_line = header.lines.get("stages")
    for entry in entries:
        if asked.method not in ("auto", entry.method):
            raise Failed(
                f"the header names the method `{entry.method}`, "
                f"but {whose} asks for `{asked.method}`",
                stages_line or header.lines.get("method"),
            )
        steps = asked.steps
        if steps and isinstance(entry, StageEntry) and entry.joined:
            steps *= 2  # the entry stands for two stages
        for key, expected in (("steps", steps), ("order", asked.order)):
            found = entry.settings.get(key)
            if expected and header.time and found != expected:
                raise Failed(
                    f"the header's settings have {key} = {found or 'none'}, "
                    f"but {whose} asks for {expected}",
                    stages_line or header.lines.get("settings"),
                )
    if header.precompute and not asked.allows(header.precompute):
        raise _fault(
            header,
            "precompute",
            f'the program was made with precompute = "{header.precompute}", '
            f'but {whose} allows "{asked.allowed_precompute}"',
        )


def _check_sequence(header: Header) -> None:
    """Check that the header describes a sequence exactly if its spec has one."""
    periods = header.spec.periods_at(header.time)
    if periods is None and header.stages is None:
        return
    has_stages = header.stages is not None and header.method == SEQUENCE_METHOD
    if (
        periods is None
        or not has_stages
        or header.formula
        or not header.promises.supports_sequences
    ):
        raise _fault(
            header,
            "method",
            "a sequence in the spec, the method `sequence` and `stages` go together in a header",
        )
    if header.settings != {"periods": periods}:
        raise _fault(
            header,
            "settings",
            f"the header's settings do not have the {periods:,} periods of its time",
        )


def _check_methods(header: Header) -> None:
    """Check that each method exists, and that its settings have the order of its formula."""
    entries: Sequence[Header | StageEntry] = [header] if header.stages is None else header.stages
    for entry in entries:
        if entry.method == "auto" or entry.method not in get_args(MethodName):
            raise _fault(
                header,
                "method",
                f"the header names the method {entry.method!r}, which qasmgen does not have",
            )
        if entry.formula and header.time and entry.formula.order != entry.settings.get("order"):
            raise _fault(
                header, "settings", "the header's settings do not have the order of its formula"
            )


def _check_precomputed_state(header: Header) -> None:
    """Check that a program which just prepares its final state says so, and claims no more."""
    method_prepares_state = REQUIRED_PRECOMPUTE.get(header.method) == "state" and bool(header.time)
    if method_prepares_state != (header.precompute == "state"):
        raise _fault(
            header,
            "precompute",
            'in a header, precompute = "state" and a method such as `direct` go together',
        )
    if header.precompute == "state" and header.valid_for != "state":
        raise _fault(
            header,
            "valid_for",
            "the program prepares one final state, so it cannot be valid for any other",
        )


def _check_error_kind(header: Header) -> None:
    """Check that the error could have been found in the way that the header says."""
    kind = header.error_kind
    if (header.error is None) != (kind is None):
        raise _fault(header, "error", "in a header, `error` and `error_kind` go together")
    if kind == "estimated" and _is_measurable(header.spec) and header.stages is None:
        raise _fault(
            header,
            "error_kind",
            "the header calls its error estimated, but at this size it is measured",
        )
    is_constrained = header.promises.error_kind_follows_method and header.time
    if is_constrained and kind and kind not in _possible_error_kinds(header):
        raise _fault(
            header,
            "error_kind",
            f"the header calls its error {kind}, but with this method and size it cannot have been",
        )


def _check_precompute_level(header: Header) -> None:
    """Check that the header admits to as much precomputation as its method and its state need."""
    if header.precompute is None or header.valid_for is None:
        raise _fault(
            header,
            "format",
            "the header does not say what was precomputed, or for which states it holds",
        )
    least = header.least_precompute
    if _PRECOMPUTE_LEVELS.index(header.precompute) < _PRECOMPUTE_LEVELS.index(least):
        raise _fault(
            header,
            "precompute",
            f'the header says precompute = "{header.precompute}", '
            f'but its method or its state takes "{least}"',
        )


def _check_error_is_declared_if_known(header: Header) -> None:
    """Check that the header declares an error exactly if the generator works one out."""
    is_searched = header.spec.evolution.is_searched
    if header.error is None:
        if not header.has_product_formula:
            raise _fault(
                header, "error", "the header declares neither an error nor a product formula"
            )
        if is_searched:
            raise _fault(
                header,
                "error",
                "the header declares no error, although its spec asks for a search by error",
            )
        return
    has_only_exact_stages = header.stages is not None and all(
        stage.method == "exact" for stage in header.stages
    )
    if not is_searched and header.time and not has_only_exact_stages:
        raise _fault(
            header,
            "error",
            "the header declares an error, but its spec has steps and no tolerance, "
            "so none was worked out",
        )


def _check_probes_are_needed(header: Header) -> None:
    """Fail a header that has probes although a formula describes all its gates."""
    stages_have_formulas = header.stages and all(stage.has_formula for stage in header.stages)
    if header.probes and (header.formula or stages_have_formulas):
        raise _fault(
            header,
            "probes",
            "the header has `probes` beside a formula, but only a fitted program has them",
        )


def _possible_error_kinds(header: Header) -> list[ErrorKind]:
    """Return the ways in which the generator can have found the error of such a program."""
    spec = header.spec
    if header.method in ("exact", "free-fermion"):
        return ["bounded"]
    kinds: list[ErrorKind]
    may_measure = _is_measurable(spec)
    if header.stages is not None:
        kinds = ["bounded", "estimated"]
    else:
        kinds = ["bounded"] if header.method == "gaudin" else ["estimated"]
        # A matrix product state can measure the error beyond the size of a state vector.
        may_use_mps = (
            spec.state.kind != "none" and spec.width == spec.sites and header.precompute != "none"
        )
        may_measure = may_measure or may_use_mps or header.method not in PRODUCT_FORMULA_ORDERS
    return ["measured", *kinds] if may_measure else kinds


def _is_measurable(spec: Spec) -> bool:
    """Return whether the generator may and can simulate the whole model of this spec."""
    if spec.evolution.allowed_precompute == "none" and spec.sites > SITES_WITHOUT_PRECOMPUTING:
        return False
    if spec.wants_worst_case:
        return spec.width <= spec.limits.operator_sites
    return spec.sites <= spec.limits.exact_sites
