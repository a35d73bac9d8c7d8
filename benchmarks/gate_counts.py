"""Count the CX that qasmgen and its peers need on a star, for each level of precomputation.

The tolerance is 0.01, and there is no readout.

Arguments, if there are any, name the tiers or specs to run.
"""

import sys

from models import load
from peer_counts import peer_counts

import qasmgen

ANY_STATE = {"state": "none"}
FAMILY = ["random-levels/9", "sparse-mixed/9", "driven-chain/9"]
QUENCHES = [
    "bcs6-degenerate-driven",
    "bcs8-quench",
    "bcs12-quench",
    "central-spin10",
    "ising8-ramp",
]
MOLECULES = ["h2", "lih6", "hubbard2x2", "h4"]
TIERS = {
    "none": [
        *(
            (name, {})
            for name in ["hyperfine9", "dimers8", "kicked4", "ising-chain8", "xy10", "ising6"]
        ),
        *((name, {}) for name in [*QUENCHES, *FAMILY]),
        *((name, ANY_STATE) for name in MOLECULES),
    ],
    "fit": [
        *((name, {}) for name in ["bcs5-quench", *QUENCHES, *FAMILY, *MOLECULES]),
        *((name, ANY_STATE) for name in MOLECULES),
        ("hubbard2x2", ANY_STATE | {"evolution.time": 2}),
    ],
    "state": [
        (name, {})
        for name in ["bcs5-quench", "bcs6-degenerate-driven", "bcs8-quench", *MOLECULES, "xy10"]
    ],
}


def main(wanted: list[str]) -> None:
    for tier, cases in TIERS.items():
        print(
            f"\nprecompute = {tier}\n\n"
            "| Spec | Valid for | Method | qasmgen's CX | Best peer's CX | Best peer |"
        )
        print("|---|---|---|--:|--:|---|")
        for name, settings in cases:
            if not wanted or tier in wanted or name in wanted:
                print(row(name, settings, tier), flush=True)


def row(name: str, settings: dict, tier: str) -> str:
    (program,) = qasmgen.generate(
        load(name, settings | {"evolution.precompute": tier, "output.readout": "none"})
    )
    assert qasmgen.verify(program, strict=True)[0].passed
    peer, count = min(peer_counts(name, settings, tier).items(), key=lambda entry: entry[1])
    ours, theirs = (
        f"**{a:,}**" if a < b else f"{a:,}"
        for a, b in ((program.two_qubit_gates, count), (count, program.two_qubit_gates))
    )
    label = name + (f", time {settings['evolution.time']}" if "evolution.time" in settings else "")
    return f"| {label} | {program.valid_for} | {program.method} | {ours} | {theirs} | {peer} |"


if __name__ == "__main__":
    main(sys.argv[1:])
