"""The command `qasmgen devices`."""

import json
from collections.abc import Mapping
from typing import Any

from qasmgen.cli import options
from qasmgen.cli.tables import print_paragraph

EXAMPLE = "qasmgen devices"

_NOTICE = "a published profile, not a calibration"
_QUBIT_GROUPS = {"hub": "the hub", "leaves": "the leaves", "default": "the others"}
_KEY_WIDTH = 24


def run(as_json: options.Json = False) -> None:
    """List the built-in devices and their properties.

    Choose one in a spec with device.preset = "NAME". Each property is shown under the key of the
    spec's [device] table that overrides it.
    """
    from qasmgen.spec.device import presets

    if as_json:
        entries = [{"name": name, "notice": _NOTICE, **table} for name, table in presets().items()]
        print(json.dumps(entries, indent=2))
        return
    print(f"Device presets, with their keys in a spec. Each is {_NOTICE}.")
    for name, table in presets().items():
        print()
        print_paragraph(f"{name}: {table['description']}")
        for key, value in _properties(table).items():
            line = f"  {key:{_KEY_WIDTH}}{_value_text(value)}"
            print_paragraph(line, indent=" " * (2 + _KEY_WIDTH))


def _properties(table: Mapping[str, Any]) -> dict[str, Any]:
    """Return a preset's properties by dotted key, with the durations and the errors last."""
    sections = ("durations", "errors")
    properties = {key: table[key] for key in table if key not in ("description", *sections)}
    for section in sections:
        properties |= {f"{section}.{key}": value for key, value in table.get(section, {}).items()}
    return properties


def _value_text(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{entry} on {_QUBIT_GROUPS[group]}" for group, entry in value.items())
    return str(value)
