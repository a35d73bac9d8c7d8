"""The base class of a spec's tables, and the field types for plain values.

Keys and keywords are read tolerantly: letter case, and the choice of space, hyphen or underscore,
make no difference. Unknown keys and invalid values are refused.

Validators throughout this package share pydantic's validation context, `info.context`. `reader.py`
fills it with these entries, any of which may be absent:

- "folder": the folder in which named files are sought, or None if the spec may name no files.
- "embedded": whether the spec was stored in a program or a manifest, and not written by a user.
- "limits": the spec's `Limits`.
- "horizon": the longest evolution time, up to which coefficients must be finite.
- "units": the `UnitLog` that records which values had units.
"""

import re
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

import numpy as np
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)

from qasmgen.errors import Problem, shorten, suggestion
from qasmgen.spec.expression import Constant
from qasmgen.spec.expression_parser import parse_expression
from qasmgen.support.units import parse_duration, readable_duration

SHORTHAND_KEYS = {"state": "kind", "device": "preset"}
"""The tables that a spec may give as one word, and the key which that word sets."""


def normalise_key(key: object) -> str:
    """Return a key in lower case, with underscores in place of spaces and hyphens."""
    return re.sub(r"[\s-]+", "_", _fold_case(str(key)))


def normalise_keyword(word: object) -> str:
    """Return a keyword such as "Mean_Field" in lower case, with hyphens between its words.

    An object that is not a string becomes a text that equals no keyword, so the result is always
    safe to compare.
    """
    if not isinstance(word, str):
        return f"<{type(word).__name__}>"
    return re.sub(r"[\s_]+", "-", _fold_case(word))


def _fold_case(text: str) -> str:
    return unicodedata.normalize("NFKC", text).strip().lower()


def with_normalised_keys(table: Mapping[Any, Any]) -> dict[str, Any]:
    """Return a copy of a table with normalised keys, and without the entries that are None.

    Raises:
        ValueError: If two keys differ only in spelling.
    """
    result: dict[str, Any] = {}
    for written_key, value in table.items():
        key = normalise_key(written_key)
        if key in result:
            raise ValueError(f"the key '{key}' is given twice; keep one")
        if value is not None:
            result[key] = value
    return result


def array_to_list(value: Any) -> Any:
    """Convert a NumPy array to a list, and return any other value unchanged."""
    return value.tolist() if isinstance(value, np.ndarray) else value


def require_ordered(value: Any) -> Any:
    """Do what `array_to_list` does, but refuse a set, whose order is arbitrary."""
    if isinstance(value, set | frozenset):
        raise ValueError(f"{shorten(value)} is a set, which has no order; give a list")
    return array_to_list(value)


def resolve_spec_path(name: object, info: ValidationInfo) -> Path:
    """Return the path of a file that a spec names, relative to the spec's folder.

    If there is no such file, backslashes in the name are taken as Windows path separators.
    """
    folder = (info.context or {}).get("folder", Path())
    if folder is None:
        raise ValueError("a spec inside a program cannot name files; regenerate the program")
    if not isinstance(name, str | Path):
        raise ValueError(
            f'{shorten(name)} is not a file name; write it in quotes, as in "values.csv"'
        )
    path = Path(folder, name)
    return path if path.exists() else Path(folder, str(name).replace("\\", "/"))


class Section(BaseModel):
    """A table of a spec. It is frozen, and refuses an unknown key by naming the closest one."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _read_table(cls, table: Any, info: ValidationInfo) -> Any:
        if not isinstance(table, Mapping):
            return table  # pydantic accepts an instance of the class, and refuses anything else.
        table = cls.prepare(with_normalised_keys(table), info)
        fields = cls.model_fields
        return {
            key: value if key in fields else _UnknownKeyHint(suggestion(key, fields))
            for key, value in table.items()
        }

    @classmethod
    def prepare(cls, table: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        """Rewrite the raw table before its fields are validated. Subclasses override this."""
        return table

    def to_dict(self) -> dict[str, Any]:
        """Return the table as plain JSON values, from which an equal table can be read."""
        return self.model_dump(mode="json", exclude_none=True)


class WrongKeyError(ValueError):
    """An error with which the validator of a whole table points at one dotted key."""

    def __init__(self, key: str, message: str) -> None:
        self.problem = Problem(key, message)
        super().__init__(key, message)


class _UnknownKeyHint(str):
    """Advice such as "did you mean 'time'?", which replaces the value of an unknown key.

    pydantic's error for an unknown key carries the key's value, so the advice reaches the message.
    """


def read_number(value: Any) -> float:
    """Read a finite real number, given as a number or as an expression without t, such as "pi/2".

    Raises:
        ValueError: If the value is anything else, including a boolean.
    """
    if isinstance(value, str):
        expression = parse_expression(value)
        if not isinstance(expression, Constant):
            raise ValueError(f"{shorten(value)} depends on t; this key takes a fixed number")
        return expression.value + 0.0  # Adding zero turns −0.0 into 0.0.
    is_numeric = isinstance(value, int | float | complex | np.number)
    if not is_numeric or isinstance(value, bool | np.timedelta64):
        raise ValueError(f"{shorten(value)} is not a number; write one such as 0.5")
    number: Any = value.item() if isinstance(value, np.number) else value
    if not abs(number) <= 1e100:  # NaN fails this comparison too.
        raise ValueError(f"{shorten(value)} is not finite; give a finite number below 1e100")
    if abs(number.imag) > 1e-12 * abs(number):
        raise ValueError(f"{value} is complex; coefficients must be real for H to be Hermitian")
    return float(value.real) + 0.0


def read_integer(value: Any) -> int:
    """Read a whole number in any form that `read_number` accepts, such as 3, 3.0 or "1e3"."""
    number = read_number(value)
    if not number.is_integer():
        raise ValueError(f"{shorten(value)} is not a whole number; round it")
    return int(number)


def one_of(options: Any) -> BeforeValidator:
    """Return a validator that accepts the keywords of a `Literal` type, however they are spelt."""
    keywords = get_args(options)

    def read(value: Any) -> Any:
        keyword = normalise_keyword(value)
        if keyword not in keywords:
            raise ValueError(f"{shorten(value)} is not known; {suggestion(keyword, keywords)}")
        return keyword

    return BeforeValidator(read)


def accepted_json_types(
    *forms: Literal["number", "integer", "string"] | dict[str, Any],
) -> WithJsonSchema:
    """Return the JSON Schema annotation for a field whose own validator accepts several forms.

    Each form is the name of a JSON type, or a whole schema.
    """
    return WithJsonSchema(
        {"anyOf": [{"type": form} if isinstance(form, str) else form for form in forms]}
    )


Number = Annotated[float, BeforeValidator(read_number), accepted_json_types("number", "string")]
"""A field that holds a real number. See `read_number`."""
Integer = Annotated[int, BeforeValidator(read_integer), accepted_json_types("integer", "string")]
"""A field that holds a whole number."""
Index = Annotated[Integer, Field(ge=0)]
"""A field that holds a whole number from 0 up."""
Count = Annotated[Integer, Field(ge=1)]
"""A field that holds a whole number from 1 up."""
Duration = Annotated[
    int,
    PlainValidator(parse_duration),
    PlainSerializer(lambda duration: readable_duration(duration, None)),
    accepted_json_types("string"),
]
"""A field that is written as in "500ns", and holds femtoseconds."""
