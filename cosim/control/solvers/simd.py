"""How kernels are compiled, and the one inner loop that is written out in vector instructions."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

LANES = 4


def kernel(function: Kernel) -> Kernel:
    options = {"fastmath": {"contract", "reassoc", "nsz"}, "error_model": "numpy", "nogil": True}
    try:
        return cast(Kernel, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # There is nowhere to write the cache.
        return cast(Kernel, numba.njit(**options)(function))


def _combine(
    _: Any, target: Any, row: Any, keep: Any, weights: Any, at: Any, source: Any, first: Any, terms: Any, count: Any
) -> Any:
    """target[row] = keep target[row] + Σk weights.flat[at + k] source[first + k], for k < len(terms).

    It covers `count` columns, rounded up to whole `LANES`, so both matrices need that many. These loops are
    some 30 columns long, and Numba's own vectoriser spends longer setting one up than running it.
    """

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        vector, index = ir.VectorType(ir.DoubleType(), LANES), values[1].type
        to, scalars, origin = (context.make_array(signature.args[n])(context, builder, values[n]) for n in (0, 3, 5))

        def start(matrix: Any, number: Any) -> Any:
            address = builder.gep(matrix.data, [builder.mul(number, builder.extract_value(matrix.shape, 1))])
            return builder.bitcast(address, vector.as_pointer())

        def spread(scalar: Any) -> Any:
            lanes = ir.Constant(vector, None)
            for lane in range(LANES):
                lanes = builder.insert_element(lanes, scalar, index(lane))
            return lanes

        steps = [index(k) for k in range(len(terms))]
        factors = [spread(builder.load(builder.gep(scalars.data, [builder.add(values[4], k)]))) for k in steps]
        rows = [start(origin, builder.add(values[6], k)) for k in steps]
        out, kept = start(to, values[1]), spread(values[2])
        with cgutils.for_range(builder, builder.sdiv(builder.add(values[8], index(LANES - 1)), index(LANES))) as loop:
            place = builder.gep(out, [loop.index])
            total = builder.fmul(kept, builder.load(place, align=8), flags=("fast",))
            for factor, each in zip(factors, rows, strict=True):
                term = builder.fmul(factor, builder.load(builder.gep(each, [loop.index]), align=8), flags=("fast",))
                total = builder.fadd(total, term, flags=("contract",))
            builder.store(total, place, align=8)

    whole = numba.intp
    return numba.void(target, whole, numba.float64, weights, whole, source, whole, terms, whole), build


combine: Callable[..., None] = intrinsic(_combine)
