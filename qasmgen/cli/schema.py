import json

EXAMPLE = "qasmgen schema > qasmgen.schema.json"


def run() -> None:
    """Print a JSON Schema of the spec, for editors."""
    from qasmgen.spec.reader import json_schema

    print(json.dumps(json_schema(), indent=2))
