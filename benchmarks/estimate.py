"""The estimate for large registers, forced on ones that can still be simulated, against their measured error."""

from models import FAMILIES, load

import qasmgen
from qasmgen.synthesis.accuracy.estimate import CLUSTER


def main() -> None:
    print("| Spec | Estimated | Measured | Ratio |\n|---|--:|--:|--:|")
    for name in ["central-spin10", "bcs12-quench", *(f"{family}/{n}" for family in FAMILIES for n in (12, 16))]:
        (program,) = qasmgen.generate(load(name, {"limits.exact_sites": CLUSTER}))
        assert program.error_kind == "estimated"
        measured = qasmgen.verify(program)[0]["physics"].figures["error"]
        print(f"| {name} | {program.error:.4f} | {measured:.4f} | {program.error / measured:.1f} |", flush=True)


if __name__ == "__main__":
    main()
