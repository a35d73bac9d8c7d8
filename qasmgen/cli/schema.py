"""The command `qasmgen schema`."""

import json

EXAMPLE = "qasmgen schema > qasmgen.schema.json"


def run() -> None:
    """Print the JSON Schema of a spec.

    An editor can use it to complete and check the keys of your specs.
    """
    from qasmgen.spec.reader import json_schema

    print(json.dumps(json_schema(), indent=2))
