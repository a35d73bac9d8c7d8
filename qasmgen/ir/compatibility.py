"""Everything that qasmgen knows about the headers of earlier releases.

Release 1.0.0 wrote format 1, release 1.1.0 wrote format 2, and later releases write format 3.
`read_header` passes each header through `migrate` once, which does two things. It fills in the
entries that an old header left implicit. It also attaches a `Promises`, which says by name where
the file follows other rules than a current one. The verifier's checks read `Header.promises`, and
never look at a format number.

The promises are derived from the header, and are not entries of it. A file therefore cannot set
one, and none is ever written to a file.
"""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from qasmgen.spec.spec import Precompute

if TYPE_CHECKING:
    from qasmgen.ir.header import Header


@dataclass(frozen=True, kw_only=True)
class Promises:
    """What the release that wrote a file guarantees about it. The defaults describe this release.

    Attributes:
        describes_plain_formula: A program that was made from a number of steps, without a
            tolerance, has its product formula in the header.
        declares_how_it_was_made: The header has `precompute` and `valid_for`, and declares an
            error exactly when the generator worked one out.
        predicts_fidelity: On a device with noise, the header has `predicted_fidelity`.
        applies_decoupling: The program has the dynamical decoupling that its spec implies, even
            if that is only the device's default.
        bounds_worst_state: A worst-case error was found for the worst input state, and not just
            for a few random ones.
        identifies_gates: The header says exactly what the gates must be, by a formula, by naming
            an exact method, or by probes. A large program can then be verified without simulation.
        error_kind_follows_method: The method and the number of sites decide whether the error can
            be measured, bounded or estimated.
        merges_commuting_sweeps: At orders 4 and 6, a plain product formula whose couplings all
            commute merges each forward sweep with the backward sweep after it.
        has_adaptive_slices: The method `gaudin` adapted the number of time slices to the model, and
            shared the steps among the Gaudin Hamiltonians by their norms.
        supports_sequences: The program may be a Floquet or pulse sequence.
        has_complete_device: The stored device has every entry of today's presets, so it can be
            compared with the device of a spec.
        discloses_own_template: The header says so if the text came from a user's template. Any
            other text therefore has the form of its dialect.
        error_covers_valid_for: The declared error holds for all the states that `valid_for` names.
            If false, it holds for the spec's state, and only the tolerance holds for the others.
        contradiction: Why the header cannot be of the format that it names, or None if it can.
            The verifier fails such a file, since it would otherwise escape the newer checks.
    """

    describes_plain_formula: bool = True
    declares_how_it_was_made: bool = True
    predicts_fidelity: bool = True
    applies_decoupling: bool = True
    bounds_worst_state: bool = True
    identifies_gates: bool = True
    error_kind_follows_method: bool = True
    merges_commuting_sweeps: bool = True
    has_adaptive_slices: bool = True
    supports_sequences: bool = True
    has_complete_device: bool = True
    discloses_own_template: bool = True
    error_covers_valid_for: bool = True
    contradiction: str | None = None


_FORMAT_3 = Promises()
_FORMAT_2 = replace(
    _FORMAT_3,
    identifies_gates=False,
    error_kind_follows_method=False,
    merges_commuting_sweeps=False,
    has_adaptive_slices=False,
    supports_sequences=False,
    has_complete_device=False,
)
_FORMAT_1 = replace(
    _FORMAT_2,
    describes_plain_formula=False,
    declares_how_it_was_made=False,
    predicts_fidelity=False,
    applies_decoupling=False,
    bounds_worst_state=False,
)
_PROMISES_OF_FORMAT = {1: _FORMAT_1, 2: _FORMAT_2, 3: _FORMAT_3}

_FIRST_FORMAT_WITH_KEY = {
    "formula": 2,
    "precompute": 2,
    "valid_for": 2,
    "generator": 3,
    "parts": 3,
    "stages": 3,
    "probes": 3,
    "merged": 3,
}


def migrate(header: "Header") -> "Header":
    """Return a header that was just read, with its implicit entries and its promises filled in."""
    promises = replace(
        _PROMISES_OF_FORMAT[header.format],
        discloses_own_template=header.generator is not None,  # both keys date from 1.2.0
        error_covers_valid_for=_error_covers_valid_for(header),
        contradiction=_format_contradiction(header),
    )
    if header.format == 1 and header.precompute is None:
        header = header.model_copy(update={"precompute": _precompute_of_format_1(header)})
    return header.with_promises(promises)


def remove_newer_entries(entries: dict[str, Any]) -> None:
    """Remove from a header's JSON data what reading has filled in, and its format does not have.

    A retimed program keeps its format, since its gates keep the promises of their release.
    """
    if entries["format"] == 1:
        entries.pop("precompute", None)
        del entries["spec"]["evolution"]["optimize"]


def _error_covers_valid_for(header: "Header") -> bool:
    """Return false for the one kind of error that releases before 1.2.0 found for a single state.

    Those releases measured the error on the spec's own state when they aimed at a tolerance.
    """
    if header.generator:
        return True
    return header.error_kind == "bounded" or header.spec.evolution.seeks_least_error


def _precompute_of_format_1(header: "Header") -> Precompute:
    """Infer what was precomputed. In format 1, tuning always simulated the whole model."""
    if header.settings.get("tuned") and header.time:
        return "fit"
    return header.least_precompute


def _format_contradiction(header: "Header") -> str | None:
    """Return a message if the header's keys are not those of the format that it names."""
    too_new = [
        key
        for key, first_format in _FIRST_FORMAT_WITH_KEY.items()
        if header.format < first_format and getattr(header, key)
    ]
    # Every release after 1.0.0 writes this key into the stored spec.
    if header.format == 1 and "optimize" in header.spec.evolution.model_fields_set:
        too_new.append("evolution.optimize")
    if too_new:
        return f"the header says format {header.format}, which has no `{too_new[0]}`; regenerate it"
    if header.format >= _FIRST_FORMAT_WITH_KEY["generator"] and not header.generator:
        return f"the header of format {header.format} does not name its `generator`; regenerate it"
    return None
