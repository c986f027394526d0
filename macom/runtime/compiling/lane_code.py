"""The operations on `lanes`, in LLVM's vector instructions.

A count of lanes is a constant. An array is contiguous, and a place in it counts doubles and is not checked.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

_INDEX = ir.IntType(32)


class _Lanes(types.Type):
    def __init__(self, count: int) -> None:
        self.vector = ir.VectorType(ir.DoubleType(), count)
        super().__init__(f"lanes{count}")


register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.vector))


def _zero(vector: Any) -> Any:
    return ir.Constant(vector, [0.0] * vector.count)


def _picked(builder: Any, vector: Any, other: Any, places: list[int]) -> Any:
    """Those of `other` count on from the last of `vector`."""
    return builder.shuffle_vector(vector, other, ir.Constant(ir.VectorType(_INDEX, len(places)), places))


def _like(builder: Any, vector: Any, value: Any) -> Any:
    """A number in each of the vector's lanes. Lanes stay as they are."""
    if value.type == vector.type:
        return value
    zero = _zero(vector.type)
    return _picked(builder, builder.insert_element(zero, value, _INDEX(0)), zero, [0] * vector.type.count)


def _later(builder: Any, vector: Any, before: Any, by: int) -> Any:
    count = vector.type.count
    return _picked(builder, vector, before, [*range(count, count + by), *range(count - by)])


def _plus(builder: Any, vector: Any, factor: Any, other: Any) -> Any:
    product = builder.fmul(_like(builder, other, factor), other, flags=["contract"])
    return builder.fadd(_like(builder, other, vector), product, flags=["contract"])


def _address(context: Any, builder: Any, signature: Any, values: Any, kind: _Lanes) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), kind.vector.as_pointer())


def _doubles(array: Any) -> Any:
    return types.Array(types.float64, array.ndim, "C")


def _operand(kind: Any) -> Any:
    return kind if isinstance(kind, _Lanes) else types.float64


def _of_values(write: Callable[..., Any]) -> Callable[..., Any]:
    return lambda _context, builder, _signature, values: write(builder, *values)


@intrinsic(prefer_literal=True)
def zeros(_typing: Any, count: Any) -> Any:
    kind = _Lanes(count.literal_value)
    return kind(count), lambda *_: _zero(kind.vector)


@intrinsic(prefer_literal=True)
def load(_typing: Any, array: Any, _at: Any, count: Any) -> Any:
    kind = _Lanes(count.literal_value)

    def write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values, kind), align=8)

    return kind(_doubles(array), types.int64, count), write


@intrinsic
def store(_typing: Any, array: Any, _at: Any, vector: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values, vector), align=8)

    return types.void(_doubles(array), types.int64, vector), write


@intrinsic
def entry(_typing: Any, vector: Any, _lane: Any) -> Any:
    return types.float64(vector, types.int64), _of_values(
        lambda builder, *values: builder.extract_element(*values)
    )


@intrinsic
def equal(_typing: Any, vector: Any, _other: Any) -> Any:
    def write(builder: Any, *values: Any) -> Any:
        bits = ir.IntType(vector.vector.count)
        return builder.icmp_unsigned(
            "==", builder.bitcast(builder.fcmp_unordered("!=", *values), bits), bits(0)
        )

    return types.boolean(vector, vector), _of_values(write)


@intrinsic
def plus(_typing: Any, vector: Any, factor: Any, other: Any) -> Any:
    """vector + factor · other. Each of the first two may be a number."""
    return other(_operand(vector), _operand(factor), other), _of_values(_plus)


@intrinsic
def times(_typing: Any, vector: Any, _other: Any) -> Any:
    return vector(vector, vector), _of_values(lambda builder, *values: builder.fmul(*values))


@intrinsic
def reciprocal(_typing: Any, vector: Any) -> Any:
    ones = ir.Constant(vector.vector, [1.0] * vector.vector.count)
    return vector(vector), _of_values(lambda builder, value: builder.fdiv(ones, value))


@intrinsic
def above(_typing: Any, vector: Any, _floor: Any) -> Any:
    """With 0 for the entries that are not above the floor."""

    def write(builder: Any, value: Any, floor: Any) -> Any:
        kept = builder.fcmp_ordered(">", value, _like(builder, value, floor))
        return builder.select(kept, value, _zero(value.type))

    return vector(vector, types.float64), _of_values(write)


@intrinsic
def delayed(_typing: Any, vector: Any, _first: Any) -> Any:
    """Each entry a place later, behind `first`; and the last entry, which falls out."""

    def write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        later = _later(builder, values[0], _like(builder, *values), 1)
        last = builder.extract_element(values[0], _INDEX(vector.vector.count - 1))
        return context.make_tuple(builder, signature.return_type, [later, last])

    return types.Tuple([vector, types.float64])(vector, types.float64), write


@intrinsic
def accumulated(_typing: Any, vector: Any, _ratio: Any) -> Any:
    """y[t] = vector[t] + ratio · y[t − 1], by doubling the distance."""

    def write(builder: Any, value: Any, ratio: Any) -> Any:
        for doubling in range(value.type.count.bit_length() - 1):
            value = _plus(builder, value, ratio, _later(builder, value, _zero(value.type), 2**doubling))
            ratio = builder.fmul(ratio, ratio)
        return value

    return vector(vector, types.float64), _of_values(write)
