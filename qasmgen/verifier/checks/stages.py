"""Split a Floquet or pulse sequence into its stages, so that each is treated like a program."""

from collections.abc import Iterator
from dataclasses import replace

from qasmgen.ir.header import Header
from qasmgen.qasm.verdicts import Failed
from qasmgen.verifier.checks.claim import Claim

_KEYS_OF_A_STAGE = ("method", "settings", "formula", "parts")


def stage_claims(claim: Claim, header: Header) -> Iterator[tuple[Claim, Header]]:
    """Yield the claim and the header that each stage would have as a program of its own.

    Each claim has the stage's spec and time, but still the gates of the whole program.

    Raises:
        Failed: The header's stages are not those of the spec's sequence.
    """
    stages = claim.sequence.stages
    if header.stages is None or len(header.stages) != len(stages):
        raise Failed(
            f"the spec's sequence takes {len(stages)} stages, "
            f"but the header has {len(header.stages or ())}",
            header.lines.get("stages") or header.lines.get("method"),
        )
    for number, entry in enumerate(header.stages):
        if entry.joined != claim.sequence.is_joined(number):
            raise Failed(
                "the header's stages do not join across periods where those of the spec do",
                header.lines.get("stages"),
            )
    lines = dict.fromkeys(_KEYS_OF_A_STAGE, header.lines.get("stages", 1))
    for stage, entry in zip(stages, header.stages, strict=True):
        changes = {key: getattr(entry, key) for key in _KEYS_OF_A_STAGE}
        changes |= {"time": stage.time, "spec": stage.spec, "stages": None, "lines": lines}
        stage_header = header.model_copy(update=changes)
        yield replace(claim, spec=stage.spec, time=stage.time, header=stage_header), stage_header
