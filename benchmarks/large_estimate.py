"""Compare the estimated error with the true one, on solvable models of 20 to 200 sites.

Arguments, if there are any, name the families to run. A name such as "lmg-quench/60/5" runs one
model, with its number of sites and its seed.
"""

import sys
from collections import defaultdict

from models import load
from solutions import CollectiveSpins, FewExcitations, FreeFermions, true_error

import qasmgen

SIZES = {
    "lmg-quench": (20, 60, 200),
    "lmg-tilted": (30, 80),
    "driven-top": (24, 50),
    "two-ensembles": (30, 90),
    "three-spin": (20, 28),
    "uniform-bath": (40, 200),
    "few-pairs": (30, 100),
    "fermion-chain": (50, 200),
    "grouped-levels": (20,),
    "annealing": (20, 50, 90),
    "hub-and-ensemble": (20, 50, 90),
    "three-ensembles": (21, 45, 66),
    "pulsed-ferromagnet": (20, 50, 80),
    "critical-pair": (20, 22),
    "critical-ring": (20,),
    # These two were chosen after the estimate was final.
    "ensemble-chain": (20, 28, 40),
    "critical-ramp": (20, 60, 120),
}
WITHOUT_STATE = {"lmg-quench": (40,), "driven-top": (24,)}
SOLVERS = {
    "few-pairs": FewExcitations,
    "fermion-chain": FreeFermions,
    "critical-ramp": FreeFermions,
}
FIRST_SEED = 2000


def errors_of(name: str, has_state: bool) -> tuple[float, float]:
    """Return the estimated and the true error of the program for a tolerance of 0.01."""
    family = name.partition("/")[0]
    spec = load(
        name,
        {"evolution.precompute": "none", "output.readout": "none"}
        | ({} if has_state else {"state": "none"}),
    )
    if (
        family == "grouped-levels"
    ):  # a sweep breaks the symmetry among equal levels, so it takes a state vector
        spec = qasmgen.load_spec(spec, {"limits.exact_sites": spec.sites})
    (program,) = qasmgen.generate(spec)
    assert program.error_kind == "estimated"
    if family == "grouped-levels":
        return program.error, qasmgen.verify(program)[0]["physics"].figures["error"]
    return program.error, true_error(spec, program, SOLVERS.get(family, CollectiveSpins))


def main(cases: list[tuple[str, bool]]) -> None:
    rows = defaultdict(list)
    for name, has_state in cases:
        family, sites, _ = name.split("/")
        estimate, true = errors_of(name, has_state)
        print(
            name,
            has_state,
            f"estimate {estimate:.3g}, true {true:.3g}",
            file=sys.stderr,
            flush=True,
        )
        rows[family if has_state else f"{family}, no state"].append((sites, true, estimate / true))
    print("| Family | Sites | Largest true error | Estimate / true |\n|---|---|--:|--:|")
    for label, found in rows.items():
        sizes, errors, ratios = zip(*found, strict=True)
        print(
            f"| {label} | {', '.join(sizes)} | {max(errors):.2g} "
            f"| {', '.join(f'{r:.2g}' for r in ratios)} |"
        )


if __name__ == "__main__":
    cases = [
        (f"{family}/{sites}/{FIRST_SEED + sites}", has_state)
        for has_state, table in ((True, SIZES), (False, WITHOUT_STATE))
        for family, sizes in table.items()
        for sites in sizes
    ]
    wanted = sys.argv[1:] or list(SIZES)
    single = [(name, True) for name in wanted if "/" in name]
    main([case for case in cases if case[0].partition("/")[0] in wanted] + single)
