"""Eight numbers, real or complex, as one value inside a kernel.

LLVM does not vectorise short strided loops by itself, nor any sum unless it may reorder it. These
intrinsics spell the vector code out, and LLVM splits it to whatever width the processor has. The
order of every sum is fixed here, so a search rounds the same way however it was compiled. A kernel
written with them serves every floating-point type. Arrays must be flat and contiguous.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic as numba_intrinsic
from numba.extending import models, register_model

WIDTH = 8
# Numba supplies each intrinsic's first argument, which a type checker cannot know.
intrinsic: Callable[[Any], Any] = numba_intrinsic


class _Vector(types.Type):
    """Complex numbers lie as they do in memory: real and imaginary parts in turn."""

    def __init__(self, dtype: Any) -> None:
        self.dtype, self.is_complex = dtype, isinstance(dtype, types.Complex)
        self.bits = dtype.bitwidth // (1 + self.is_complex)
        part = ir.FloatType() if self.bits == 32 else ir.DoubleType()
        self.machine = ir.VectorType(part, WIDTH * (1 + self.is_complex))
        super().__init__(name=f"Vector({dtype})")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, kind.machine)


def _shuffled(builder: Any, vector: Any, source: Callable[[int], int]) -> Any:
    count = vector.type.count
    mask = ir.Constant(ir.VectorType(ir.IntType(32), count), [source(i) for i in range(count)])
    return builder.shuffle_vector(vector, vector, mask)


def _spread(builder: Any, kind: _Vector, number: Any) -> Any:
    parts = [builder.extract_value(number, i) for i in range(2)] if kind.is_complex else [number]
    vector = kind.machine(None)
    for lane, part in enumerate(parts):
        vector = builder.insert_element(vector, part, ir.IntType(32)(lane))
    return _shuffled(builder, vector, lambda lane: lane % len(parts))


def _multiply_add(builder: Any, kind: _Vector, total: Any, left: Any, right: Any) -> Any:
    name = f"llvm.fmuladd.v{kind.machine.count}f{kind.bits}"
    shape = ir.FunctionType(kind.machine, [kind.machine] * 3)
    fused = cgutils.get_or_insert_function(builder.module, shape, name)
    if not kind.is_complex:
        return builder.call(fused, [left, right, total])
    real = _shuffled(builder, left, lambda lane: lane & ~1)
    imaginary = _shuffled(builder, left, lambda lane: lane | 1)
    signed = builder.fmul(imaginary, kind.machine([-1.0, 1.0] * WIDTH))
    crossed = _shuffled(builder, right, lambda lane: lane ^ 1)
    return builder.call(fused, [signed, crossed, builder.call(fused, [real, right, total])])


def _address(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    pointer = _Vector(array_type.dtype).machine.as_pointer()
    return builder.bitcast(builder.gep(data, [index]), pointer)


@intrinsic
def zeros(typing: Any, array: Any) -> Any:
    """A vector of zeros, of the array's type."""
    kind = _Vector(array.dtype)
    return kind(array), lambda context, builder, signature, arguments: kind.machine(None)


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """array[index : index + WIDTH]."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, *arguments), align=4)

    return _Vector(array.dtype)(array, types.intp), emit


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    """array[index : index + WIDTH] = vector."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, array, *arguments[:2]), align=4)

    return types.void(array, types.intp, vector), emit


@intrinsic
def spread(typing: Any, array: Any, index: Any) -> Any:
    """array[index] in every lane."""
    kind = _Vector(array.dtype)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        return _spread(builder, kind, builder.load(builder.gep(data, [arguments[1]])))

    return kind(array, types.intp), emit


@intrinsic
def add_product(typing: Any, total: Any, left: Any, right: Any) -> Any:
    """total + left * right, lane by lane. `left` may be a single number."""
    single = isinstance(left, types.Number)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        factor = _spread(builder, total, arguments[1]) if single else arguments[1]
        return _multiply_add(builder, total, arguments[0], factor, arguments[2])

    return total(total, total.dtype if single else total, total), emit


@intrinsic
def summed(typing: Any, vector: Any) -> Any:
    """The sum of the lanes."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        total, count = arguments[0], vector.machine.count
        for step in (count // 2, count // 4, count // 8):
            total = builder.fadd(total, _shuffled(builder, total, step.__xor__))
        parts = [builder.extract_element(total, ir.IntType(32)(i)) for i in range(count // WIDTH)]
        return cgutils.pack_struct(builder, parts) if vector.is_complex else parts[0]

    return vector.dtype(vector), emit
