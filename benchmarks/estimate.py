"""Compare the error estimate with the true error, and its gates with those of precompute = "fit".

The estimate's constants were chosen on each family's default seed and on the examples. These models
have other seeds. Arguments, if there are any, name the families to run.
"""

import sys
from collections import defaultdict

from models import FAMILIES, load

import qasmgen

SIZES = (10, 11, 13, 14)
LARGEST = ["driven-chain/17", "hubbard-chain/18", "sparse-mixed/20"]
CALIBRATION = [f"{family}/{sites}" for family in FAMILIES for sites in SIZES] + LARGEST
FIRST_SEED = 1000
WITHOUT_STATE = [f"{family}/{sites}" for family in FAMILIES for sites in (9, 10)]


def main(cases: list[tuple[str, dict]]) -> None:
    families = defaultdict(list)
    for name, settings in cases:
        spec = load(name, settings | {"output.readout": "none"})
        measurable = qasmgen.load_spec(spec, {"limits.exact_sites": max(spec.sites, 16)})
        (estimated,) = qasmgen.generate(
            qasmgen.load_spec(measurable, {"evolution.precompute": "none"})
        )
        (fitted,) = qasmgen.generate(measurable)
        assert estimated.error_kind == "estimated"
        true = qasmgen.verify(estimated)[0]["physics"].figures["error"]
        values = true, estimated.error / true, estimated.two_qubit_gates / fitted.two_qubit_gates
        print(
            name,
            estimated.valid_for,
            *(f"{value:.3g}" for value in values),
            file=sys.stderr,
            flush=True,
        )
        families[name.partition("/")[0]].append(values)
    print(
        "| Family | Largest true error | Estimate / true | Gates / gates with `fit`, at most |\n"
        "|---|--:|--:|--:|"
    )
    for family, rows in families.items():
        errors, ratios, gates = zip(*rows, strict=True)
        print(
            f"| {family} | {max(errors):.4f} "
            f"| {min(ratios):.1f} to {max(ratios):.1f} | {max(gates):.1f} |"
        )


if __name__ == "__main__":
    models = [(name, {}) for name in CALIBRATION] + [
        (name, {"state": "none"}) for name in WITHOUT_STATE
    ]
    seeded = [
        (f"{name}/{seed}", settings)
        for seed, (name, settings) in enumerate(models, start=FIRST_SEED)
    ]
    main([case for case in seeded if case[0].startswith(tuple(sys.argv[1:]) or "")])
