"""Eight doubles as one value inside a kernel.

LLVM does not vectorise a gate's strided, in-place loops by itself. These intrinsics spell the
vector code out; LLVM splits it to whatever width the processor has. Arrays must be contiguous,
and every position counts doubles from the start of the array, also in a complex one. The order of
every sum is fixed here, so that a search rounds the same way however its kernels were compiled.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic as numba_intrinsic
from numba.extending import models, register_model

WIDTH = 8
_DOUBLE = ir.DoubleType()
_VECTOR = ir.VectorType(_DOUBLE, WIDTH)
_PAIR = ir.VectorType(_DOUBLE, 2)
# Numba supplies each intrinsic's first argument, which a type checker cannot know.
intrinsic: Callable[[Any], Any] = numba_intrinsic


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _mask(indices: list[int]) -> ir.Constant:
    return ir.Constant(ir.VectorType(ir.IntType(32), len(indices)), indices)


def _addresses(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """The pointers named by the first three arguments: an array, a base and some offsets."""
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    origin = builder.gep(builder.bitcast(data, _DOUBLE.as_pointer()), [arguments[1]])
    return [builder.gep(origin, [step]) for step in cgutils.unpack_tuple(builder, arguments[2])]


def _read(builder: Any, address: Any, kind: ir.VectorType) -> Any:
    return builder.load(builder.bitcast(address, kind.as_pointer()), align=8)


def _write(builder: Any, address: Any, value: Any) -> None:
    builder.store(value, builder.bitcast(address, value.type.as_pointer()), align=8)


def _spread(builder: Any, address: Any) -> Any:
    first = builder.insert_element(_VECTOR(None), builder.load(address), ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _mask([0] * WIDTH))


def _multiply_add(builder: Any, left: Any, right: Any, total: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
    fused = cgutils.get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{WIDTH}f64")
    return builder.call(fused, [left, right, total])


@intrinsic
def zeros(typing: Any) -> Any:
    """Eight vectors of zeros."""
    result = types.UniTuple(_LANES, WIDTH)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.make_tuple(builder, result, [_VECTOR(None)] * WIDTH)

    return result(), emit


@intrinsic
def load(typing: Any, array: Any, base: Any, offsets: Any) -> Any:
    """One vector from each offset."""
    result = types.UniTuple(_LANES, len(offsets))

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        addresses = _addresses(context, builder, signature, arguments)
        return context.make_tuple(builder, result, [_read(builder, a, _VECTOR) for a in addresses])

    return result(array, types.intp, offsets), emit


@intrinsic
def store(typing: Any, array: Any, base: Any, offsets: Any, vectors: Any) -> Any:
    """One vector to each offset."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        addresses = _addresses(context, builder, signature, arguments)
        for address, vector in zip(
            addresses, cgutils.unpack_tuple(builder, arguments[3]), strict=True
        ):
            _write(builder, address, vector)

    return types.void(array, types.intp, offsets, vectors), emit


@intrinsic
def scatter(typing: Any, array: Any, base: Any, offsets: Any, vector: Any) -> Any:
    """Lane k to offset k, where each odd offset follows the one before it (a complex number)."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        addresses, whole = _addresses(context, builder, signature, arguments), arguments[3]
        for k in range(0, WIDTH, 2):
            _write(builder, addresses[k], builder.shuffle_vector(whole, whole, _mask([k, k + 1])))

    return types.void(array, types.intp, offsets, vector), emit


@intrinsic
def gather(typing: Any, array: Any, base: Any, offsets: Any) -> Any:
    """The reverse of `scatter`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        addresses = _addresses(context, builder, signature, arguments)
        a, b, c, d = (_read(builder, address, _PAIR) for address in addresses[::2])
        low, high = (builder.shuffle_vector(*two, _mask([0, 1, 2, 3])) for two in ((a, b), (c, d)))
        return builder.shuffle_vector(low, high, _mask(list(range(WIDTH))))

    return _LANES(array, types.intp, offsets), emit


@intrinsic
def combine(typing: Any, array: Any, base: Any, offsets: Any, vectors: Any) -> Any:
    """The sum of vector k times the number at offset k."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        addresses = _addresses(context, builder, signature, arguments)
        parts = cgutils.unpack_tuple(builder, arguments[3])
        total = builder.fmul(parts[0], _spread(builder, addresses[0]))
        for vector, address in zip(parts[1:], addresses[1:], strict=True):
            total = _multiply_add(builder, vector, _spread(builder, address), total)
        return total

    return _LANES(array, types.intp, offsets, vectors), emit


@intrinsic
def add_outer(typing: Any, array: Any, base: Any, offsets: Any, vector: Any, sums: Any) -> Any:
    """`sums`, with `vector` times the number at offset k added to sum k."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        addresses = _addresses(context, builder, signature, arguments)
        totals = [
            _multiply_add(builder, arguments[3], _spread(builder, address), total)
            for total, address in zip(
                cgutils.unpack_tuple(builder, arguments[4]), addresses, strict=True
            )
        ]
        return context.make_tuple(builder, sums, totals)

    return sums(array, types.intp, offsets, vector, sums), emit


@intrinsic
def add_product(typing: Any, left: Any, right: Any, total: Any) -> Any:
    """`total` plus the product of two vectors, lane by lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _multiply_add(builder, *arguments)

    return _LANES(left, right, total), emit


@intrinsic
def summed(typing: Any, vector: Any) -> Any:
    """The sum of the lanes."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        total = arguments[0]
        for half in (4, 2, 1):
            turned = _mask([(lane + half) % WIDTH for lane in range(WIDTH)])
            total = builder.fadd(total, builder.shuffle_vector(total, total, turned))
        return builder.extract_element(total, ir.IntType(32)(0))

    return types.float64(vector), emit
