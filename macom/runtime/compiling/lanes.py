"""Rows of 32 doubles as values in a kernel, which keeps them in vector registers.

numba vectorises only loops over memory, and for so short a row their overhead is three quarters of the time.
An array of rows is contiguous, and `COUNT` wide.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

COUNT = 32
_INDEX, _VECTOR = ir.IntType(32), ir.VectorType(ir.DoubleType(), COUNT)
_ZERO = ir.Constant(_VECTOR, [0.0] * COUNT)


class _Lanes(types.Type):
    pass


_LANES = _Lanes("lanes")
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _picked(builder: Any, vector: Any, other: Any, places: list[int]) -> Any:
    """Those of `other` count from COUNT."""
    return builder.shuffle_vector(vector, other, ir.Constant(ir.VectorType(_INDEX, COUNT), places))


def _everywhere(builder: Any, number: Any) -> Any:
    return _picked(builder, builder.insert_element(_ZERO, number, _INDEX(0)), _ZERO, [0] * COUNT)


def _later(builder: Any, vector: Any, before: Any, by: int) -> Any:
    return _picked(builder, vector, before, [*range(COUNT, COUNT + by), *range(COUNT - by)])


def _plus(builder: Any, vector: Any, factor: Any, other: Any) -> Any:
    product = builder.fmul(_everywhere(builder, factor), other, flags=["contract"])
    return builder.fadd(vector, product, flags=["contract"])


def _row(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(
        builder.gep(data, [builder.mul(values[1], values[1].type(COUNT))]), _VECTOR.as_pointer()
    )


_ROWS = types.float64[:, ::1]


@intrinsic
def zeros(_typing: Any) -> Any:
    return _LANES(), lambda *_: _ZERO


@intrinsic
def load(_typing: Any, _rows: Any, _at: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_row(context, builder, signature, values), align=8)

    return _LANES(_ROWS, types.uint64), write


@intrinsic
def store(_typing: Any, _rows: Any, _at: Any, _vector: Any) -> Any:
    def write(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _row(context, builder, signature, values), align=8)

    return types.void(_ROWS, types.uint64, _LANES), write


@intrinsic
def plus(_typing: Any, _vector: Any, _factor: Any, _other: Any) -> Any:
    """vector + factor · other."""
    return _LANES(_LANES, types.float64, _LANES), lambda _, builder, __, values: _plus(builder, *values)


@intrinsic
def above(_typing: Any, _vector: Any, _floor: Any) -> Any:
    """With 0 for the entries that are not above the floor."""

    def write(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        kept = builder.fcmp_ordered(">", values[0], _everywhere(builder, values[1]))
        return builder.select(kept, values[0], _ZERO)

    return _LANES(_LANES, types.float64), write


@intrinsic
def delayed(_typing: Any, _vector: Any, _first: Any) -> Any:
    """Each entry a place later, behind `first`; and the last entry, which falls out."""

    def write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        later = _later(builder, values[0], _everywhere(builder, values[1]), 1)
        last = builder.extract_element(values[0], _INDEX(COUNT - 1))
        return context.make_tuple(builder, signature.return_type, [later, last])

    return types.Tuple([_LANES, types.float64])(_LANES, types.float64), write


@intrinsic
def accumulated(_typing: Any, _vector: Any, _ratio: Any) -> Any:
    """y[t] = vector[t] + ratio · y[t − 1], in five doublings."""

    def write(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        vector, ratio = values
        for doubling in range(COUNT.bit_length() - 1):
            vector = _plus(builder, vector, ratio, _later(builder, vector, _ZERO, 2**doubling))
            ratio = builder.fmul(ratio, ratio)
        return vector

    return _LANES(_LANES, types.float64), write
