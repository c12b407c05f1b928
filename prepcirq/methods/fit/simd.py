"""SIMD vectors as values inside a kernel.

LLVM does not vectorise a gate's strided, in-place loops by itself. These intrinsics spell the
vector code out; LLVM splits it to whatever width the processor has. Arrays must be real and
contiguous, and positions count from their start. The order of every sum is fixed here, so that a
search rounds the same way however its kernels were compiled.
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


class _Vector(types.Type):
    def __init__(self, dtype: types.Float, width: int = WIDTH) -> None:
        super().__init__(name=f"Vector({dtype}, {width})")
        self.width = width
        self.llvm = ir.VectorType(
            ir.DoubleType() if dtype.bitwidth == 64 else ir.FloatType(), width
        )


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, vector.llvm)


class _Code:
    """Writes the instructions of one intrinsic."""

    def __init__(self, context: Any, builder: Any) -> None:
        self.context, self.builder = context, builder

    def origin(self, kind: types.Array, array: Any, base: Any) -> Any:
        return self.at(self.context.make_array(kind)(self.context, self.builder, array).data, base)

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

    def weighted(self, origin: Any, offsets: Any, vectors: Sequence[Any], total: Any = None) -> Any:
        for offset, vector in zip(offsets, vectors, strict=True):
            weight = self.lanes(self.read(origin, offset, 1), [0] * vector.type.count)
            total = self.multiply_add(vector, weight, total)
        return total


def _on_array(signature: Any, write: Callable[..., Any]) -> tuple[Any, Any]:
    """An intrinsic whose first two arguments are an array and a position in it."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        code = _Code(context, builder)
        result = write(code, code.origin(signature.args[0], *arguments[:2]), *arguments[2:])
        return cgutils.pack_array(builder, result) if isinstance(result, list) else result

    return signature, emit


@intrinsic
def zeros(typing: Any, count: Any, width: Any) -> Any:
    """A tuple of vectors of zeros. Both numbers must be constants."""
    vector = _Vector(types.float64, width.literal_value)
    result = types.UniTuple(vector, count.literal_value)
    return result(count, width), lambda context, *_: context.get_constant_null(result)


@intrinsic
def load(typing: Any, array: Any, base: Any) -> Any:
    signature = _Vector(array.dtype)(array, types.intp)
    return _on_array(signature, lambda code, origin: code.read(origin, 0, WIDTH))


@intrinsic
def store(typing: Any, array: Any, base: Any, vector: Any) -> Any:
    signature = types.void(array, types.intp, vector)
    return _on_array(signature, lambda code, origin, value: code.write(origin, 0, value))


@intrinsic
def load_square(typing: Any, array: Any, base: Any, offsets: Any) -> Any:
    """As many consecutive vectors as there are offsets, each of that width."""
    size = len(offsets)
    signature = types.UniTuple(_Vector(array.dtype, size), size)(array, types.intp, offsets)
    return _on_array(
        signature, lambda code, origin, _: [code.read(origin, size * k, size) for k in range(size)]
    )


@intrinsic
def scatter(typing: Any, array: Any, base: Any, offsets: Any, vector: Any) -> Any:
    """Lane k to offset k. Of eight offsets, each odd one must follow the one before it."""

    def write(code: _Code, origin: Any, places: Any, value: Any) -> None:
        run = len(offsets) // 4
        for k in range(0, len(offsets), run):
            code.write(origin, code.items(places)[k], code.lanes(value, range(k, k + run)))

    return _on_array(types.void(array, types.intp, offsets, vector), write)


@intrinsic
def gather(typing: Any, array: Any, base: Any, offsets: Any) -> Any:
    """The reverse of `scatter`."""

    def write(code: _Code, origin: Any, places: Any) -> Any:
        run = len(offsets) // 4
        a, b, c, d = (code.read(origin, place, run) for place in code.items(places)[::run])
        low, high = code.lanes(a, range(2 * run), b), code.lanes(c, range(2 * run), d)
        return code.lanes(low, range(4 * run), high)

    return _on_array(_Vector(array.dtype, len(offsets))(array, types.intp, offsets), write)


@intrinsic
def combine(typing: Any, array: Any, base: Any, offsets: Any, vectors: Any) -> Any:
    """The sum of vector k times the number at offset k."""

    def write(code: _Code, origin: Any, places: Any, values: Any) -> Any:
        return code.weighted(origin, code.items(places), code.items(values))

    return _on_array(vectors.dtype(array, types.intp, offsets, vectors), write)


@intrinsic
def transform(typing: Any, array: Any, base: Any, offsets: Any, matrices: Any, at: Any) -> Any:
    """Multiplies the vectors at 8 times the offsets by the matrix whose rows start at `at`."""

    def write(code: _Code, origin: Any, places: Any, source: Any, first: Any) -> None:
        size, matrix = len(offsets), code.origin(matrices, source, first)
        places = [code.builder.mul(place, place.type(WIDTH)) for place in code.items(places)]
        vectors = [code.read(origin, place, WIDTH) for place in places]
        for k, place in enumerate(places):
            code.write(
                origin, place, code.weighted(matrix, range(size * k, size * (k + 1)), vectors)
            )

    return _on_array(types.void(array, types.intp, offsets, matrices, types.intp), write)


@intrinsic
def gram_tile(typing: Any, array: Any, left: Any, right: Any, rows: Any, out: Any, at: Any) -> Any:
    """Writes LᵀR, 8 x 8 doubles, for the matrices of 8 columns that start at `left` and `right`."""

    def write(code: _Code, origin: Any, *arguments: Any) -> None:
        builder, kind = code.builder, _Vector(array.dtype).llvm
        first, second, count, result, base = arguments
        group = 256 // array.dtype.bitwidth  # As many sums as fill eight of AVX2's registers.
        for top in range(0, WIDTH, group):
            sums = [cgutils.alloca_once_value(builder, kind(None)) for _ in range(group)]
            with cgutils.for_range(builder, count) as loop:
                row = code.at(origin, builder.mul(loop.index, count.type(WIDTH)))
                vector, weights = code.read(row, second, WIDTH), code.at(row, first)
                for k, total in enumerate(sums, top):
                    builder.store(code.weighted(weights, [k], [vector], builder.load(total)), total)
            for k, total in enumerate(sums, top):
                doubles = builder.fpext(builder.load(total), _Vector(types.float64).llvm)
                code.write(code.origin(out, result, base), WIDTH * k, doubles)

    signature, emit = _on_array(types.void(array, *[types.intp] * 3, out, types.intp), write)
    return signature, lambda *given: emit(*given[:3], [given[3][0], 0, *given[3][1:]])


@intrinsic
def add_scaled(typing: Any, total: Any, weight: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        code, (before, number, value) = _Code(context, builder), arguments
        spread = code.lanes(builder.insert_element(value, number, ir.IntType(32)(0)), [0] * WIDTH)
        return code.multiply_add(spread, value, before)

    return total(total, types.float64, vector), emit


@intrinsic
def correlate(typing: Any, sums: Any, left: Any, right: Any) -> Any:
    """Adds left[lane] * right[lane ^ k] to each lane of sum k."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        code, (before, one, other) = _Code(context, builder), arguments
        turned = [code.lanes(other, [i ^ k for i in range(left.width)]) for k in range(len(sums))]
        totals = map(code.multiply_add, [one] * len(sums), turned, code.items(before))
        return cgutils.pack_array(builder, list(totals))

    return sums(sums, left, right), emit


@intrinsic
def signed_sum(typing: Any, vector: Any, mask: Any) -> Any:
    """The sum of the lanes, negating one for each bit that it shares with the constant `mask`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        code, total, half = _Code(context, builder), arguments[0], vector.width
        while half := half // 2:
            low, high = code.lanes(total, range(half)), code.lanes(total, range(half, 2 * half))
            total = (builder.fsub if mask.literal_value & half else builder.fadd)(low, high)
        return builder.extract_element(total, ir.IntType(32)(0))

    return types.float64(vector, mask), emit
