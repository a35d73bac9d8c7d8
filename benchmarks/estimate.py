"""The estimate of precompute = "none" against the true error, and its gates against those of precompute = "fit".

The estimate's constants were chosen on each family's default seed and on the examples. These models have other seeds.
Arguments, if there are any, name the models to run.
"""

import sys

from models import FAMILIES, load

import qasmgen

SIZES = (10, 11, 13, 14)
LARGEST = ["driven-chain/17", "hubbard-chain/18", "sparse-mixed/20"]
CALIBRATION = [f"{family}/{sites}" for family in FAMILIES for sites in SIZES] + LARGEST
FIRST_SEED = 1000


def main(names: list[str]) -> None:
    print("| Model | Estimated | True | `none` | `fit` | Ratio |\n|---|--:|--:|--:|--:|--:|")
    for name in names:
        spec = load(name, {"output.readout": "none"})
        measurable = qasmgen.load_spec(spec, {"limits.exact_sites": max(spec.sites, 16)})
        (estimated,) = qasmgen.generate(qasmgen.load_spec(measurable, {"evolution.precompute": "none"}))
        (fitted,) = qasmgen.generate(measurable)
        assert estimated.error_kind == "estimated"
        true = qasmgen.verify(estimated)[0]["physics"].figures["error"]
        ours, theirs = estimated.two_qubit_gates, fitted.two_qubit_gates
        print(
            f"| {name} | {estimated.error:.4f} | {true:.4f} | {ours:,} | {theirs:,} | {ours / theirs:.2f} |", flush=True
        )


if __name__ == "__main__":
    main(sys.argv[1:] or [f"{name}/{seed}" for seed, name in enumerate(CALIBRATION, start=FIRST_SEED)])
