"""Arithmetic on a few neighbouring amplitudes at once, as LLVM's vectors. numba does not find these by itself.

The count of amplitudes must be a literal, and no index is checked.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

_INDEX = ir.IntType(32)


@intrinsic(prefer_literal=True)
def mix(_: Any, state: Any, first: Any, second: Any, cosine: Any, sine: Any, count: Any) -> Any:
    """From two places on, amplitudes x and y become cos·x − i·sin·y and cos·y − i·sin·x. The places may be the same."""
    lanes = 2 * count.literal_value
    vector, order = ir.VectorType(ir.DoubleType(), lanes), ir.VectorType(_INDEX, lanes)

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def everywhere(value: Any) -> Any:
            first_lane = builder.insert_element(vector(None), value, _INDEX(0))
            return builder.shuffle_vector(first_lane, first_lane, order([0] * lanes))

        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        places = [
            builder.bitcast(builder.gep(data, [index]), vector.as_pointer())
            for index in arguments[1:3]
        ]
        values = [builder.load(place, align=8) for place in places]
        cosines = everywhere(arguments[3])
        sines = builder.fmul(everywhere(arguments[4]), vector([1.0, -1.0] * (lanes // 2)))
        for place, own, other in zip(places, values, values[::-1], strict=True):
            exchanged = builder.shuffle_vector(
                other, other, order([lane ^ 1 for lane in range(lanes)])
            )
            builder.store(
                builder.fadd(builder.fmul(cosines, own), builder.fmul(sines, exchanged)),
                place,
                align=8,
            )

    return types.void(state, first, second, cosine, sine, count), code
