"""Vector operations on the pool's bit sets and on tables, as LLVM: no compiler finds them alone."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numba import config

from core.toolkit import Floats, Ints

BLOCK = 8  # words

if TYPE_CHECKING:

    def intersect(out: Ints, to: int, a: Ints, at_a: int, b: Ints, at_b: int) -> int: ...
    def convolve(out: Floats, to: int, a: Floats, at_a: int, b: Floats, at_b: int) -> None: ...

elif config.DISABLE_JIT:

    def intersect(out: Ints, to: int, a: Ints, at_a: int, b: Ints, at_b: int) -> int:
        both = a.flat[at_a : at_a + BLOCK] & b.flat[at_b : at_b + BLOCK]
        out.flat[to : to + BLOCK] = both
        return np.int64(sum(1 << at for at, word in enumerate(both) if word))

    def convolve(out: Floats, to: int, a: Floats, at_a: int, b: Floats, at_b: int) -> None:
        for i in range(BLOCK):
            sums = a.flat[at_a + i] + b.flat[at_b - i : at_b - i + BLOCK]
            out.flat[to : to + BLOCK] = np.minimum(out.flat[to : to + BLOCK], sums)

else:
    from llvmlite import ir
    from numba import types
    from numba.extending import intrinsic

    @intrinsic
    def intersect(
        typing_context: Any, out: Any, to: Any, a: Any, at_a: Any, b: Any, at_b: Any
    ) -> Any:
        """out = a & b, for a block from each flat index on. Returns a bit for each word not 0."""

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            block = ir.VectorType(ir.IntType(64), BLOCK)

            def pointer(at: int) -> Any:
                data = context.make_array(signature.args[at])(context, builder, arguments[at]).data
                return builder.bitcast(builder.gep(data, [arguments[at + 1]]), block.as_pointer())

            both = builder.and_(*(builder.load(pointer(at), align=8) for at in (2, 4)))
            builder.store(both, pointer(0), align=8)
            filled = builder.icmp_unsigned("!=", both, ir.Constant(block, None))
            return builder.zext(builder.bitcast(filled, ir.IntType(BLOCK)), ir.IntType(64))

        return types.int64(out, types.intp, a, types.intp, b, types.intp), generate

    @intrinsic
    def convolve(
        typing_context: Any, out: Any, to: Any, a: Any, at_a: Any, b: Any, at_b: Any
    ) -> Any:
        """out[to + p] = min(itself, a[at_a + i] + b[at_b + p − i]), for i and p within a block."""

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            block = ir.VectorType(context.get_value_type(out.dtype), BLOCK)
            lane_0 = ir.Constant(ir.VectorType(ir.IntType(32), BLOCK), None)

            def pointer(at: int, offset: int) -> Any:
                data = context.make_array(signature.args[at])(context, builder, arguments[at]).data
                index = builder.add(arguments[at + 1], arguments[at + 1].type(offset))
                return builder.bitcast(builder.gep(data, [index]), block.as_pointer())

            terms = []
            for i in range(BLOCK):
                entry = builder.load(builder.bitcast(pointer(2, i), block.element.as_pointer()))
                left = builder.insert_element(block(None), entry, ir.IntType(32)(0))
                right = builder.load(pointer(4, -i), align=8)
                terms.append(builder.fadd(builder.shuffle_vector(left, left, lane_0), right))
            terms.append(builder.load(pointer(0, 0), align=8))
            while len(terms) > 1:  # in pairs, so that few wait for each other
                x, y, *terms = terms
                terms.append(builder.select(builder.fcmp_ordered("<", x, y), x, y))
            builder.store(terms[0], pointer(0, 0), align=8)

        return types.void(out, types.intp, a, types.intp, b, types.intp), generate
