"""Translating pydantic's validation errors into problems that name a key and a remedy."""

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from qasmgen.errors import Problem, shorten
from qasmgen.spec.base import WrongKeyError


def to_problems(error: ValidationError) -> list[Problem]:
    """Translate pydantic's errors into problems with dotted keys and remedies."""
    details = error.errors()
    # pydantic drops the invalid entries of a list, and may then also call the list too short.
    has_invalid_entry = {
        detail["loc"][:length] for detail in details for length in range(len(detail["loc"]))
    }
    return [
        _to_problem(detail)
        for detail in details
        if not (detail["type"] == "too_short" and detail["loc"] in has_invalid_entry)
    ]


def _to_problem(error: ErrorDetails) -> Problem:
    key = _dotted_key(error["loc"])
    match error["type"]:
        case "value_error":
            cause = error["ctx"]["error"]
            return cause.problem if isinstance(cause, WrongKeyError) else Problem(key, str(cause))
        case "extra_forbidden":  # `Section` has replaced the key's value by advice.
            return Problem(key, f"unknown key; {error['input']}")
        case "missing":
            return Problem(key, "missing; add it (`qasmgen init` writes an example)")
        case "too_short":
            return Problem(key, "the list is empty; give at least one value")
        case "model_type" if key == "state":
            fault = (
                "is not a table; a state vector or a circuit is not supported, so give a `kind` "
                'such as "occupied" or "product"'
            )
        case "model_type":
            fault = "is not a table; write its keys in [] or {}"
        case "tuple_type":
            fault = "is not a list; write it in square brackets"
        case _:
            fault = f"is not valid; {error['msg'].replace('Input', 'it')}"
    return Problem(key, f"{shorten(error['input'])} {fault}")


def _dotted_key(location: tuple[int | str, ...]) -> str:
    """Write pydantic's location of an error as a key such as "model.terms[2].pauli"."""
    parts = [f"[{part}]" if isinstance(part, int) else f".{part}" for part in location]
    key = "".join(parts).lstrip(".")
    # A single time is validated as a list of one, but the user wrote no list.
    key = key.replace("evolution.time[0]", "evolution.time")
    return key.replace("evolution.periods[0]", "evolution.periods")
