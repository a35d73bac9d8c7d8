"""The spec's `evolution` table, against what the header says of how the program was made."""

from typing import get_args

from qasmgen.ir.header import SEQUENCE, ErrorKind, Header, StageEntry
from qasmgen.qasm.verdicts import Failed
from qasmgen.spec.spec import (
    NEEDS,
    ORDERS,
    SITES_WITHOUT_PRECOMPUTING,
    Evolution,
    MethodName,
    Precompute,
    Spec,
)
from qasmgen.verifier.checks.claim import EXACT
from qasmgen.verifier.checks.output import require_same

_LEVELS = get_args(Precompute)


def check_settings(header: Header, spec: Spec) -> None:
    """Against the header's own spec, and then against the one that the program is held to."""
    require_same(header, spec, "evolution.controlled", "evolution.optimize", "output.readout")
    if header.promises.contradiction:
        raise Failed(header.promises.contradiction, header.lines.get("format"))
    if header.role.calibration is not None:
        if header.error is None or header.error > EXACT or header.precompute == "state":
            raise Failed(
                "a calibration evolves nothing, and declares no error", header.lines.get("error")
            )
        return
    _check_consistency(header)
    _check_request(header, header.spec.evolution, "its spec")
    _check_request(header, spec.evolution, "the spec")


def _check_request(header: Header, asked: Evolution, whose: str) -> None:
    for made in (
        [header]
        if header.stages is None
        else [stage for stage in header.stages if stage.method != "exact"]
    ):
        line = header.lines.get("stages")
        if asked.method not in ("auto", made.method):
            message = f"the header says `{made.method}`, but {whose} asks for `{asked.method}`"
            raise Failed(message, line or header.lines.get("method"))
        steps = asked.steps and asked.steps * (
            2 if isinstance(made, StageEntry) and made.joined else 1
        )
        for key, value in (("steps", steps), ("order", asked.order)):
            if value and header.time and (found := made.settings.get(key)) != value:
                message = f"the header's settings have {key} = {found or 'none'}, but {whose} asks for {value}"
                raise Failed(message, line or header.lines.get("settings"))
    if (used := header.precompute) and not asked.allows(used):
        message = (
            f'the program took precompute = "{used}", but {whose} allows "{asked.may_precompute}"'
        )
        raise Failed(message, header.lines.get("precompute"))


def _check_consistency(header: Header) -> None:
    lines = header.lines
    _check_sequence(header)
    for made in [header] if header.stages is None else header.stages:
        if made.method == "auto" or made.method not in get_args(MethodName):
            raise Failed(
                f"the header names the method {made.method!r}, which qasmgen has not",
                lines.get("method"),
            )
        if made.formula and header.time and made.formula.order != made.settings.get("order"):
            raise Failed(
                "the header's settings have not the order of its formula", lines.get("settings")
            )
    if (NEEDS.get(header.method) == "state" and bool(header.time)) != (
        header.precompute == "state"
    ):
        raise Failed(
            'precompute = "state" and a method such as `direct` go together',
            lines.get("precompute"),
        )
    if header.precompute == "state" and header.valid_for != "state":
        raise Failed(
            "a program that prepares its final state holds for no other", lines.get("valid_for")
        )
    if (header.error is None) != (header.error_kind is None):
        raise Failed("an error and its kind go together in a header", lines.get("error"))
    if header.error_kind == "estimated" and _is_measurable(header.spec) and header.stages is None:
        raise Failed(
            "the header calls its error estimated, but at this size it is measured",
            lines.get("error_kind"),
        )
    if not header.promises.declares_how_it_was_made:
        return
    if (
        header.promises.error_kind_follows_method
        and header.time
        and header.error_kind
        and header.error_kind not in _error_kinds(header)
    ):
        raise Failed(
            f"the error of such a program cannot have been {header.error_kind}",
            lines.get("error_kind"),
        )
    if header.precompute is None or header.valid_for is None:
        raise Failed(
            "the header does not say what was precomputed, or for which states it holds",
            lines.get("format"),
        )
    if _LEVELS.index(header.precompute) < _LEVELS.index(least := header.least_precompute):
        message = f'the header says precompute = "{header.precompute}", but its method or its state takes "{least}"'
        raise Failed(message, lines.get("precompute"))
    if header.error is None and not header.has_product_formula:
        raise Failed(
            "the header declares neither an error nor a product formula", lines.get("error")
        )
    is_exact = not header.time or (
        header.stages is not None and all(each.method == "exact" for each in header.stages)
    )
    if header.error is None and header.spec.evolution.is_searched:
        raise Failed(
            "the header declares no error, although its spec asks for a search by error",
            lines.get("error"),
        )
    if header.error is not None and not header.spec.evolution.is_searched and not is_exact:
        message = "the header declares an error, but its spec has steps and no tolerance, so none was worked out"
        raise Failed(message, lines.get("error"))
    if header.probes and (
        header.formula or (header.stages and all(each.has_formula for each in header.stages))
    ):
        raise Failed(
            "the header has `probes` beside a formula, but only a fitted program has them",
            lines.get("probes"),
        )


def _check_sequence(header: Header) -> None:
    periods, line = header.spec.periods_at(header.time), header.lines.get("method")
    if periods is None and header.stages is None:
        return
    if (
        periods is None
        or header.stages is None
        or header.method != SEQUENCE
        or header.formula
        or not header.promises.supports_sequences
    ):
        raise Failed(
            "a sequence in the spec, the method `sequence` and `stages` go together in a header",
            line,
        )
    if header.settings != {"periods": periods}:
        raise Failed(
            f"the header's settings have not the {periods:,} periods of its time",
            header.lines.get("settings"),
        )


def _error_kinds(header: Header) -> list[ErrorKind]:
    """A matrix product state can measure past the state vector."""
    spec = header.spec
    if header.method in ("exact", "free-fermion"):
        return ["bounded"]
    if header.stages is not None:
        return (
            ["measured", "bounded", "estimated"]
            if _is_measurable(spec)
            else ["bounded", "estimated"]
        )
    has_reference = (
        spec.state.kind != "none" and spec.width == spec.sites and header.precompute != "none"
    )
    otherwise: ErrorKind = "bounded" if header.method == "gaudin" else "estimated"
    may_measure = header.method not in ORDERS or has_reference or _is_measurable(spec)
    return ["measured", otherwise] if may_measure else [otherwise]


def _is_measurable(spec: Spec) -> bool:
    limits = spec.limits
    is_allowed = spec.evolution.may_precompute != "none" or spec.sites <= SITES_WITHOUT_PRECOMPUTING
    return is_allowed and (
        spec.width <= limits.operator_sites
        if spec.wants_worst_case
        else spec.sites <= limits.exact_sites
    )
