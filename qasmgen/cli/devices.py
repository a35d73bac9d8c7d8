import json
from collections.abc import Mapping
from typing import Any

from qasmgen.cli.options import Json

EXAMPLE = "qasmgen devices"

_NOTICE = "a published profile, not a calibration"


def run(as_json: Json = False) -> None:
    """List the device presets, with their figures and sources."""
    from qasmgen.spec.device import presets

    if as_json:
        print(
            json.dumps(
                [{"name": name, "notice": _NOTICE, **table} for name, table in presets().items()],
                indent=2,
            )
        )
        return
    for name, table in presets().items():
        print(f"{name}: {table['description']} ({_NOTICE})")
        figures = {
            key: value
            for key, value in table.items()
            if key not in ("description", "durations", "errors")
        }
        errors = {f"{key} error": value for key, value in table.get("errors", {}).items()}
        for key, value in (figures | table["durations"] | errors).items():
            print(f"  {key:22}{_text(value)}")


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        places = {"hub": "the hub", "leaves": "the leaves", "default": "the others"}
        return ", ".join(f"{entry} on {places[key]}" for key, entry in value.items())
    return str(value)
