"""The stages of a sequence, each with the claim and the header that it would have as a program of its own."""

from collections.abc import Iterator
from dataclasses import replace

from qasmgen.ir.header import Header
from qasmgen.product_formulas.sequences import Repetition
from qasmgen.qasm.verdicts import Failed
from qasmgen.verifier.checks.claim import Claim


def stage_claims(claim: Claim, header: Header) -> Iterator[tuple[Claim, Header]]:
    """The gates stay those of the whole program."""
    stages = (repetition := Repetition(claim.problem)).stages
    if header.stages is None or len(header.stages) != len(stages):
        message = f"the spec's sequence takes {len(stages)} stages, but the header has {len(header.stages or ())}"
        raise Failed(message, header.lines.get("stages") or header.lines.get("method"))
    if any(
        entry.joined != repetition.is_joined(number) for number, entry in enumerate(header.stages)
    ):
        raise Failed(
            "the header's stages do not join where those of the spec do", header.lines.get("stages")
        )
    lines = dict.fromkeys(("method", "settings", "formula", "parts"), header.lines.get("stages", 1))
    for stage, entry in zip(stages, header.stages, strict=True):
        made = {key: getattr(entry, key) for key in lines}
        own = header.model_copy(
            update=made | {"time": stage.time, "spec": stage.spec, "stages": None, "lines": lines}
        )
        yield replace(claim, spec=stage.spec, time=stage.time, header=own), own
