"""One SIMD operation for the simulator's kernel, which numba does not vectorise by itself.

It is a numba intrinsic: a function that emits LLVM instructions when its caller is compiled.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

_LANE_INDEX = ir.IntType(32)


@intrinsic(prefer_literal=True)
def rotate_pairs(
    _: Any, state: Any, first: Any, second: Any, cosine: Any, sine: Any, count: Any
) -> Any:
    """Rotate `count` pairs of amplitudes at once. Compiled callers omit the first argument.

    With x = state[first + k] and y = state[second + k] for each k below `count`, x becomes
    cosine·x − i·sine·y, and y becomes cosine·y − i·sine·x. If `first` equals `second`, this
    multiplies each x by a phase. `count` must be a literal number, and no index is checked.
    """
    lanes = 2 * count.literal_value  # a real and an imaginary part for each amplitude
    vector = ir.VectorType(ir.DoubleType(), lanes)
    lane_order = ir.VectorType(_LANE_INDEX, lanes)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def broadcast(value: Any) -> Any:
            first_lane = builder.insert_element(vector(None), value, _LANE_INDEX(0))
            return builder.shuffle_vector(first_lane, first_lane, lane_order([0] * lanes))

        array, first_index, second_index, cosine_value, sine_value, _ = arguments
        data = context.make_array(signature.args[0])(context, builder, array).data
        pointers = [
            builder.bitcast(builder.gep(data, [index]), vector.as_pointer())
            for index in (first_index, second_index)
        ]
        values = [builder.load(pointer, align=8) for pointer in pointers]
        cosines = broadcast(cosine_value)
        # Multiplying by −i swaps the real and imaginary parts, and negates the new imaginary one.
        sines = builder.fmul(broadcast(sine_value), vector([1.0, -1.0] * (lanes // 2)))
        swap_parts = lane_order([lane ^ 1 for lane in range(lanes)])
        for pointer, own, other in zip(pointers, values, values[::-1], strict=True):
            swapped = builder.shuffle_vector(other, other, swap_parts)
            rotated = builder.fadd(builder.fmul(cosines, own), builder.fmul(sines, swapped))
            builder.store(rotated, pointer, align=8)

    return types.void(state, first, second, cosine, sine, count), emit
