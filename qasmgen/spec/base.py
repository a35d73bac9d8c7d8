"""What all tables of a spec share: tolerant keys, strict contents, and the types of plain values."""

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
from qasmgen.spec.expression_parser import parse_formula
from qasmgen.support.units import parse_duration, readable_duration


def plain_key(key: object) -> str:
    return re.sub(r"[\s-]+", "_", _folded(str(key)))


def plain_word(word: object) -> str:
    """Normalise a keyword. Any other object becomes a text that is no keyword, so it is always safe to compare."""
    return (
        re.sub(r"[\s_]+", "-", _folded(word))
        if isinstance(word, str)
        else f"<{type(word).__name__}>"
    )


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).strip().lower()


def plain_keys(table: Mapping[Any, Any]) -> dict[str, Any]:
    """The table with lower-case keys. Null values count as absent."""
    result: dict[str, Any] = {}
    for key, value in table.items():
        if plain_key(key) in result:
            raise ValueError(f"the key '{plain_key(key)}' is given twice; keep one")
        if value is not None:
            result[plain_key(key)] = value
    return result


def as_list(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray) else value


def in_order(value: Any) -> Any:
    """Return a list whose order matters, as `as_list` does. A set is refused, because its order is arbitrary."""
    if isinstance(value, set | frozenset):
        raise ValueError(f"{shorten(value)} is a set, which has no order; give a list")
    return as_list(value)


def beside_spec(name: object, info: ValidationInfo) -> Path:
    """The path of a file that a spec names."""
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
    """A frozen table that refuses unknown keys and names the nearest valid one."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _read(cls, table: Any, info: ValidationInfo) -> Any:
        if not isinstance(table, Mapping):
            return table
        table = cls.prepare(plain_keys(table), info)
        return {
            key: value if key in cls.model_fields else Remedy(suggestion(key, cls.model_fields))
            for key, value in table.items()
        }

    @classmethod
    def prepare(cls, table: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        """Rewrite the raw table before its fields are validated."""
        return table

    def to_dict(self) -> dict[str, Any]:
        """The table as plain JSON values that read back to an equal one."""
        return self.model_dump(mode="json", exclude_none=True)


class WrongKeyError(ValueError):
    """Lets the reader of a whole table blame one of its keys."""

    def __init__(self, key: str, message: str) -> None:
        self.problem = Problem(key, message)
        super().__init__(key, message)


class Remedy(str):
    """Stands in for the value of an unknown key, and carries the advice into the error."""


def read_number(value: Any) -> float:
    """A finite real number, from a number or from a formula without t."""
    if isinstance(value, str):
        if not isinstance(expression := parse_formula(value), Constant):
            raise ValueError(f"{shorten(value)} depends on t; this key takes a fixed number")
        return expression.value + 0.0
    if isinstance(value, bool | np.timedelta64) or not isinstance(
        value, int | float | complex | np.number
    ):
        raise ValueError(f"{shorten(value)} is not a number; write one such as 0.5")
    number: Any = value.item() if isinstance(value, np.number) else value
    if not abs(number) <= 1e100:
        raise ValueError(f"{shorten(value)} is not finite; give a finite number below 1e100")
    if abs(number.imag) > 1e-12 * abs(number):
        raise ValueError(f"{value} is complex; coefficients must be real for H to be Hermitian")
    return float(value.real) + 0.0


def read_integer(value: Any) -> int:
    if not (number := read_number(value)).is_integer():
        raise ValueError(f"{shorten(value)} is not a whole number; round it")
    return int(number)


def one_of(options: Any) -> BeforeValidator:
    """Accept the words of a Literal in any letter case, with `_` for `-`."""
    words = get_args(options)

    def read(value: Any) -> Any:
        if plain_word(value) not in words:
            raise ValueError(
                f"{shorten(value)} is not known; {suggestion(plain_word(value), words)}"
            )
        return plain_word(value)

    return BeforeValidator(read)


def schema(*forms: Literal["number", "integer", "string"] | dict[str, Any]) -> WithJsonSchema:
    """The JSON Schema of a value that has its own reader."""
    return WithJsonSchema(
        {"anyOf": [{"type": form} if isinstance(form, str) else form for form in forms]}
    )


Number = Annotated[float, BeforeValidator(read_number), schema("number", "string")]
Integer = Annotated[int, BeforeValidator(read_integer), schema("integer", "string")]
Index = Annotated[Integer, Field(ge=0)]
Count = Annotated[Integer, Field(ge=1)]
Duration = Annotated[
    int,
    PlainValidator(parse_duration),
    PlainSerializer(lambda duration: readable_duration(duration, None)),
    schema("string"),
]
