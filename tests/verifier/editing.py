"""Helpers for the verifier's tests: a spin chain, and ways to read and edit a program's text."""

import json
import re


def chain(sites, letters, fields):
    """Return the terms of an open chain with a coupling for each letter, and uniform fields."""
    bonds = [(f"{p}{j} {p}{j + 1}", 0.8 + 0.001 * j) for j in range(sites - 1) for p in letters]
    return bonds + [(f"{p}{j}", value) for j in range(sites) for p, value in fields.items()]


def header_of(text):
    return json.loads("".join(line[3:] for line in text.split("\n") if line.startswith("//|")))


def with_header(text, change):
    """Return the program after `change` has edited its header in place."""
    lines = text.split("\n")
    own = [index for index, line in enumerate(lines) if line.startswith("//|")]
    change(header := header_of(text))
    return "\n".join([*lines[: own[0]], f"//| {json.dumps(header)}", *lines[own[-1] + 1 :]])


def with_angle_off(text, amount, section="evolve", share=0.5):
    """Return the program with one `rx` or `ry` of a section changed, and that line's number."""
    body = re.search(rf"// {section}.*?(?=// (?!{section})|\Z)", text, re.S)
    angles = list(re.compile(r"(?<=\sr[xy]\()[^)]*").finditer(text, *body.span()))
    angle = angles[int(share * len(angles))]
    changed = f"{text[: angle.start()]}{float(angle[0]) + amount!r}{text[angle.end() :]}"
    return changed, text.count("\n", 0, angle.start()) + 1
