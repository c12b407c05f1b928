"""Eight numbers, real or complex, as one value inside a kernel.

LLVM does not vectorise short strided loops by itself, nor any sum unless it may reorder it. These
intrinsics spell the vector code out, and LLVM splits it to whatever width the processor has. The
order of every sum is fixed here, so a search rounds the same way however it was compiled. A kernel
written with them serves every floating-point type. Arrays must be contiguous.
"""

from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic as numba_intrinsic
from numba.extending import models, register_model

WIDTH = 8
# Numba supplies each intrinsic's first argument, which a type checker cannot know.
intrinsic: Callable[[Any], Any] = numba_intrinsic(prefer_literal=True)


class Vector(types.Type):
    """Complex numbers lie as they do in memory: real and imaginary parts in turn."""

    def __init__(self, dtype: Any, width: int = WIDTH) -> None:
        self.dtype, self.width, self.is_complex = dtype, width, isinstance(dtype, types.Complex)
        self.parts = 1 + self.is_complex
        part = ir.FloatType() if dtype.bitwidth == 32 * self.parts else ir.DoubleType()
        self.machine = ir.VectorType(part, width * self.parts)
        super().__init__(name=f"Vector({dtype}, {width})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        super().__init__(manager, kind, kind.machine)


class Code:
    """Writes the instructions of one intrinsic."""

    def __init__(self, context: Any, builder: Any) -> None:
        self.context, self.builder = context, builder

    def origin(self, kind: types.Array, array: Any, base: Any) -> Any:
        """A pointer to the first real number of array[base]."""
        entry = self.at(self.context.make_array(kind)(self.context, self.builder, array).data, base)
        return self.builder.bitcast(entry, Vector(kind.dtype).machine.element.as_pointer())

    def at(self, origin: Any, offset: Any) -> Any:
        index = ir.IntType(64)(offset) if isinstance(offset, int) else offset
        return self.builder.gep(origin, [index])

    def items(self, values: Any) -> list[Any]:
        return list(cgutils.unpack_tuple(self.builder, values))

    def read(self, origin: Any, offset: Any, width: int) -> Any:
        kind = ir.VectorType(origin.type.pointee, width).as_pointer()
        return self.builder.load(self.builder.bitcast(self.at(origin, offset), kind), align=4)

    def write(self, origin: Any, offset: Any, vector: Any) -> None:
        address = self.builder.bitcast(self.at(origin, offset), vector.type.as_pointer())
        self.builder.store(vector, address, align=4)

    def lanes(self, vector: Any, chosen: Sequence[int], more: Any = None) -> Any:
        mask = ir.Constant(ir.VectorType(ir.IntType(32), len(chosen)), list(chosen))
        return self.builder.shuffle_vector(vector, vector if more is None else more, mask)

    def multiply_add(self, left: Any, right: Any, total: Any) -> Any:
        if total is None:
            return self.builder.fmul(left, right)
        kind = left.type
        name = f"llvm.fmuladd.v{kind.count}{kind.element.intrinsic_name}"
        fused = cgutils.get_or_insert_function(
            self.builder.module, ir.FunctionType(kind, [kind] * 3), name
        )
        return self.builder.call(fused, [left, right, total])

    def spread(self, kind: Vector, number: Any) -> Any:
        parts, vector = self.items(number) if kind.is_complex else [number], kind.machine(None)
        for lane, part in enumerate(parts):
            vector = self.builder.insert_element(vector, part, ir.IntType(32)(lane))
        return self.lanes(vector, list(range(kind.parts)) * kind.width)

    def weighted(self, origin: Any, offsets: Any, vectors: Sequence[Any], total: Any = None) -> Any:
        for offset, vector in zip(offsets, vectors, strict=True):
            weight = self.lanes(self.read(origin, offset, 1), [0] * vector.type.count)
            total = self.multiply_add(vector, weight, total)
        return total

    def folded(self, vector: Any, count: int, negated: int = 0) -> list[Any]:
        """Adds half to half until `count` lanes are left, subtracting for each bit of `negated`."""
        while (half := vector.type.count // 2) >= count:
            low, high = self.lanes(vector, range(half)), self.lanes(vector, range(half, 2 * half))
            vector = (self.builder.fsub if negated & half else self.builder.fadd)(low, high)
        return [self.builder.extract_element(vector, ir.IntType(32)(i)) for i in range(count)]


def on_array(signature: Any, write: Callable[..., Any]) -> tuple[Any, Any]:
    """An intrinsic whose first two arguments are an array and a position in it."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        code = Code(context, builder)
        result = write(code, code.origin(signature.args[0], *arguments[:2]), *arguments[2:])
        return cgutils.pack_array(builder, result) if isinstance(result, list) else result

    return signature, emit


@intrinsic
def zeros(typing: Any, array: Any) -> Any:
    """A vector of zeros, of the array's type."""
    kind = Vector(array.dtype)
    return kind(array), lambda *_: kind.machine(None)


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """array[index : index + WIDTH]."""
    kind = Vector(array.dtype)
    return on_array(kind(array, types.intp), lambda code, at: code.read(at, 0, kind.machine.count))


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    """array[index : index + WIDTH] = vector."""
    signature = types.void(array, types.intp, vector)
    return on_array(signature, lambda code, at, value: code.write(at, 0, value))


@intrinsic
def spread(typing: Any, array: Any, index: Any) -> Any:
    """array[index] in every lane."""
    kind = Vector(array.dtype)
    lanes = list(range(kind.parts)) * WIDTH
    return on_array(
        kind(array, types.intp), lambda code, at: code.lanes(code.read(at, 0, kind.parts), lanes)
    )


@intrinsic
def add_product(typing: Any, total: Any, left: Any, right: Any) -> Any:
    """total + left * right, lane by lane. `left` may be a single number."""
    single, lanes = isinstance(left, types.Number), range(total.machine.count)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        code, (before, factor, vector) = Code(context, builder), arguments
        factor = code.spread(total, factor) if single else factor
        if not total.is_complex:
            return code.multiply_add(factor, vector, before)
        real = code.lanes(factor, [lane & ~1 for lane in lanes])
        imaginary = code.lanes(factor, [lane | 1 for lane in lanes])
        signed = builder.fmul(imaginary, total.machine([-1.0, 1.0] * total.width))
        crossed = code.lanes(vector, [lane ^ 1 for lane in lanes])
        return code.multiply_add(signed, crossed, code.multiply_add(real, vector, before))

    return total(total, total.dtype if single else total, total), emit


@intrinsic
def summed(typing: Any, vector: Any) -> Any:
    """The sum of the lanes."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        parts = Code(context, builder).folded(arguments[0], vector.parts)
        return cgutils.pack_struct(builder, parts) if vector.is_complex else parts[0]

    return vector.dtype(vector), emit
