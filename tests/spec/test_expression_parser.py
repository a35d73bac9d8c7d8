import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qasmgen.spec.coefficients import write_coefficient
from qasmgen.spec.expression import FUNCTIONS, OPERATIONS
from qasmgen.spec.expression_parser import parse_expression
from qasmgen.spec.interval_arithmetic import interval_bounds
from qasmgen.spec.smoothness import smooth_pieces


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-t^2", -4),
        ("2^3^2", 512),
        ("5/3", 5 / 3),
        ("2*t^-1", 1),
        ("arctan(T)/π", math.atan(2) / math.pi),
        ("max(t, 3)", 3),
    ],
)
def test_values(text, value):
    assert parse_expression(text).at(2.0) == pytest.approx(value)


@pytest.mark.parametrize(
    "text",
    ["2t", "t.real", "(" * 500 + "1" + ")" * 500, "-" * 5000 + "1", "1 # 2", "t // 2", "1½", ""],
)
def test_what_is_not_arithmetic_is_refused(text):
    with pytest.raises(ValueError, match="cannot read"):
        parse_expression(text)


TOKENS = [
    "t",
    "2",
    "0",
    "0.5",
    "1e308",
    "pi",
    "+",
    "-",
    "*",
    "/",
    "^",
    "(",
    ")",
    ",",
    *(f"{name}(" for name in FUNCTIONS),
]


@given(
    st.text(max_size=12)
    | st.lists(st.sampled_from(TOKENS), max_size=7).map(
        lambda parts: "".join(parts) + ")" * "".join(parts).count("(")
    )
)
@settings(max_examples=1500)
def test_any_text_gives_a_finite_function_that_reads_back_or_a_value_error(text):
    try:
        expression = parse_expression(text)
        edges = smooth_pieces(expression, 2.0, 2000)
    except ValueError:
        return
    assert np.isfinite(expression.at(edges)).all()
    assert parse_expression(str(write_coefficient(expression))) == expression


@pytest.mark.parametrize("name", OPERATIONS)
def test_enclosures_hold_every_sample(name):
    random = np.random.default_rng(0)
    bounds = [
        np.sort(random.uniform(-4, 4, (2, 500)), axis=0)
        for _ in range(1 if name in FUNCTIONS and name not in ("min", "max") else 2)
    ]
    if name == "**":
        bounds[1][:, :250] = random.integers(-3, 4, 250)
    with np.errstate(all="ignore"):
        low, high = interval_bounds(name, *map(tuple, bounds))
        samples = OPERATIONS[name](*(random.uniform(*pair, (50, 500)) for pair in bounds))
    assert not ((samples < low - 1e-9) | (samples > high + 1e-9)).any()
    assert np.isfinite(high).mean() > 0.2
