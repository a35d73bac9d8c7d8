"""Draw the two pictures of concepts.md into images/. Run it with `make pictures`."""

import math
from itertools import groupby
from pathlib import Path

import matplotlib.pyplot as plt
from matplotlib.patches import Circle, FancyBboxPatch

import qasmgen
from qasmgen.ir.header_text import read_header

IMAGES = Path(__file__).parent / "images"
SITE_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7"]
SITES = len(SITE_COLOURS)
GREY = "#444444"


def draw_stars():
    """Draw a star whose hub is a qubit beside one whose hub is a resonator."""
    figure, panels = plt.subplots(1, 2, figsize=(8, 3.9), layout="constrained")
    kinds = [
        ("The hub is a qubit, as in an NV centre", "hub\nq[0]", "#0072b2", range(1, 7)),
        ("The hub is a resonator, as in IQM's Star", "hub\nresonator", GREY, range(6)),
    ]
    for panel, (title, hub, colour, leaves) in zip(panels, kinds, strict=True):
        for position, qubit in enumerate(leaves):
            angle = 2 * math.pi * position / len(leaves)
            x, y = math.sin(angle), math.cos(angle)
            panel.plot([0, x], [0, y], color=GREY, zorder=0)
            panel.add_patch(Circle((x, y), 0.23, facecolor="#e3f0f8", edgecolor="#0072b2"))
            panel.text(x, y, f"leaf\nq[{qubit}]", ha="center", va="center")
        panel.add_patch(Circle((0, 0), 0.34, color=colour))
        panel.text(0, 0, hub, ha="center", va="center", color="white")
        panel.set(title=title, xlim=(-1.3, 1.3), ylim=(-1.3, 1.3), aspect="equal")
        panel.axis("off")
    figure.savefig(IMAGES / "star.png", dpi=110)


def routed_step():
    """Generate one second-order step, and return each block's pair of sites, leaf and CX count."""
    terms = [{"pauli": letters, "on": "all", "coefficient": 1} for letters in ("XX", "YY", "ZZ")]
    terms.append({"pauli": "Z", "on": "all", "coefficient": [0.5, 0.1, 0.2, 0.9]})
    (program,) = qasmgen.generate(
        {
            "model": {"kind": "spin", "sites": SITES, "terms": terms},
            "evolution": {"time": 0.1, "method": "sweep", "order": 2, "steps": 1},
            "output": {"readout": "none"},
        }
    )
    forward = [set(map(int, pair.split())) for pair in read_header(program.text).formula.tour]
    pairs = forward + forward[-2::-1]  # the two blocks at the turn are merged into one
    circuit = program.to_circuit()
    cx_gates = [gate for gate in circuit.data if gate.name == "cx"]
    leaves = [max(circuit.find_bit(qubit).index for qubit in gate.qubits) for gate in cx_gates]
    blocks = [(leaf, len(list(gates))) for leaf, gates in groupby(leaves)]
    return [(pair, *block) for pair, block in zip(pairs, blocks, strict=True)]


def draw_step():
    """Draw the routed step as a circuit whose wires have the colour of the site that they hold."""
    blocks = routed_step()
    figure, panel = plt.subplots(figsize=(10, 3.9), layout="constrained")
    site_on = list(range(SITES))

    def draw_wires(start):
        for qubit, site in enumerate(site_on):
            panel.plot([start, start + 1], [-qubit] * 2, color=SITE_COLOURS[site], lw=4, zorder=0)

    draw_wires(-1)
    next_pairs = [pair for pair, _, _ in blocks[1:]] + [{0}]  # site 0 ends on the hub
    for x, ((pair, leaf, cx), next_pair) in enumerate(zip(blocks, next_pairs, strict=True)):
        assert pair == {site_on[0], site_on[leaf]}
        swaps = site_on[0] not in next_pair
        panel.plot([x, x], [0, -leaf], color=GREY, zorder=1)
        for y in (0, -leaf):
            box = FancyBboxPatch((x - 0.14, y - 0.14), 0.28, 0.28, "round,pad=0.04")
            box.set(facecolor="#f6d55c" if swaps else "white", edgecolor=GREY, zorder=2)
            panel.add_patch(box)
            panel.text(x, y, "⇅" if swaps else "", ha="center", va="center", fontsize=12)
        panel.text(x, 0.35, "{}–{}".format(*sorted(pair)), ha="center")
        panel.text(x, -SITES + 0.45, f"{cx} CX", ha="center", color=GREY)
        if swaps:
            site_on[0], site_on[leaf] = site_on[leaf], site_on[0]
        draw_wires(x)

    for qubit, site in enumerate(site_on):
        name = f"{'leaf' if qubit else 'hub'} q[{qubit}]"
        panel.text(-1.15, -qubit, name, ha="right", va="center")
        panel.text(-1, 0.12 - qubit, f"site {qubit}", color=SITE_COLOURS[qubit])
        colour = SITE_COLOURS[site]
        panel.text(len(blocks) + 0.15, -qubit, f"site {site}", color=colour, va="center")
    panel.text(-1.15, 0.35, "pair of sites", ha="right")
    turn = len(blocks) // 2
    for start, end, name in ((0, turn, "forward sweep"), (turn, len(blocks) - 1, "backward sweep")):
        panel.annotate("", (end - 0.05, 0.8), (start + 0.05, 0.8), arrowprops={"arrowstyle": "->"})
        panel.text((start + end) / 2, 0.9, name, ha="center")
    panel.set(xlim=(-2.4, len(blocks) + 0.9), ylim=(-SITES + 0.3, 1.2), aspect="equal")
    panel.axis("off")
    figure.savefig(IMAGES / "routed-step.png", dpi=110)


if __name__ == "__main__":
    draw_stars()
    draw_step()
