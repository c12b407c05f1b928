"""The vector instructions of the fit's kernels, on real arrays. See `linalg.simd`."""

from typing import Any

from numba.core import cgutils, types

from prepcirq.linalg.simd import WIDTH, Code, Vector, intrinsic, on_array


@intrinsic
def zero_vectors(typing: Any, count: Any, width: Any) -> Any:
    """A tuple of vectors of zeros. Both numbers must be constants."""
    vector = Vector(types.float64, width.literal_value)
    result = types.UniTuple(vector, count.literal_value)
    return result(count, width), lambda context, *_: context.get_constant_null(result)


@intrinsic
def load_square(typing: Any, array: Any, base: Any, offsets: Any) -> Any:
    """As many consecutive vectors as there are offsets, each of that width."""
    size = len(offsets)
    signature = types.UniTuple(Vector(array.dtype, size), size)(array, types.intp, offsets)
    return on_array(
        signature, lambda code, origin, _: [code.read(origin, size * k, size) for k in range(size)]
    )


@intrinsic
def scatter(typing: Any, array: Any, base: Any, offsets: Any, vector: Any) -> Any:
    """Lane k to offset k. Of eight offsets, each odd one must follow the one before it."""

    def write(code: Code, origin: Any, places: Any, value: Any) -> None:
        run = len(offsets) // 4
        for k in range(0, len(offsets), run):
            code.write(origin, code.items(places)[k], code.lanes(value, range(k, k + run)))

    return on_array(types.void(array, types.intp, offsets, vector), write)


@intrinsic
def gather(typing: Any, array: Any, base: Any, offsets: Any) -> Any:
    """The reverse of `scatter`."""

    def write(code: Code, origin: Any, places: Any) -> Any:
        run = len(offsets) // 4
        a, b, c, d = (code.read(origin, place, run) for place in code.items(places)[::run])
        low, high = code.lanes(a, range(2 * run), b), code.lanes(c, range(2 * run), d)
        return code.lanes(low, range(4 * run), high)

    return on_array(Vector(array.dtype, len(offsets))(array, types.intp, offsets), write)


@intrinsic
def combine(typing: Any, array: Any, base: Any, offsets: Any, vectors: Any) -> Any:
    """The sum of vector k times the number at offset k."""

    def write(code: Code, origin: Any, places: Any, values: Any) -> Any:
        return code.weighted(origin, code.items(places), code.items(values))

    return on_array(vectors.dtype(array, types.intp, offsets, vectors), write)


@intrinsic
def transform(typing: Any, array: Any, base: Any, offsets: Any, matrices: Any, at: Any) -> Any:
    """Multiplies the vectors at 8 times the offsets by the matrix whose rows start at `at`."""

    def write(code: Code, origin: Any, places: Any, source: Any, first: Any) -> None:
        size, matrix = len(offsets), code.origin(matrices, source, first)
        places = [code.builder.mul(place, place.type(WIDTH)) for place in code.items(places)]
        vectors = [code.read(origin, place, WIDTH) for place in places]
        for k, place in enumerate(places):
            code.write(
                origin, place, code.weighted(matrix, range(size * k, size * (k + 1)), vectors)
            )

    return on_array(types.void(array, types.intp, offsets, matrices, types.intp), write)


@intrinsic
def gram_tile(typing: Any, array: Any, left: Any, right: Any, rows: Any, out: Any, at: Any) -> Any:
    """Writes LᵀR, 8 x 8 doubles, for the matrices of 8 columns that start at `left` and `right`."""

    def write(code: Code, origin: Any, *arguments: Any) -> None:
        builder, kind = code.builder, Vector(array.dtype).machine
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
                doubles = builder.fpext(builder.load(total), Vector(types.float64).machine)
                code.write(code.origin(out, result, base), WIDTH * k, doubles)

    signature, emit = on_array(types.void(array, *[types.intp] * 3, out, types.intp), write)
    return signature, lambda *given: emit(*given[:3], [given[3][0], 0, *given[3][1:]])


@intrinsic
def correlate(typing: Any, sums: Any, left: Any, right: Any) -> Any:
    """Adds left[lane] * right[lane ^ k] to each lane of sum k."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        code, (before, one, other) = Code(context, builder), arguments
        turned = [code.lanes(other, [i ^ k for i in range(left.width)]) for k in range(len(sums))]
        totals = map(code.multiply_add, [one] * len(sums), turned, code.items(before))
        return cgutils.pack_array(builder, list(totals))

    return sums(sums, left, right), emit


@intrinsic
def signed_sum(typing: Any, vector: Any, mask: Any) -> Any:
    """The sum of the lanes, negating one for each bit that it shares with the constant `mask`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return Code(context, builder).folded(arguments[0], 1, mask.literal_value)[0]

    return types.float64(vector, mask), emit
