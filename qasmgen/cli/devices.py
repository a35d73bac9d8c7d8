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
        print(json.dumps([{"name": name, "notice": _NOTICE, **table} for name, table in presets().items()], indent=2))
        return
    for name, table in presets().items():
        print(f"{name}: {table['description']} ({_NOTICE})")
        figures = {key: value for key, value in table.items() if key not in ("description", "durations")}
        for key, value in (figures | table["durations"]).items():
            print(f"  {key:11}{_text(value)}")


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{entry} on {'the hub' if key == 'hub' else 'the others'}" for key, entry in value.items())
    return str(value)
