"""The operations of `simd`, as LLVM instructions."""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from .simd import LANES


class _Lanes(types.Type):
    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype, self.count = dtype, count
        super().__init__(name=f"eigenkit.Lanes({dtype}, {count})")


def _vector(kind: _Lanes) -> Any:
    is_single = kind.dtype == types.float32
    return ir.VectorType(ir.FloatType() if is_single else ir.DoubleType(), kind.count)


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, _vector(kind))


def _address(context: Any, builder: Any, kind: _Lanes, of_array: Any, array: Any, at: Any) -> Any:
    data = context.make_array(of_array)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [at]), _vector(kind).as_pointer())


def _integers(values: Any) -> Any:
    return ir.Constant(ir.VectorType(cgutils.int32_t, len(values)), [int(v) for v in values])


def _as_lanes(context: Any, builder: Any, value: Any, given: Any, kind: _Lanes) -> Any:
    if isinstance(given, _Lanes):
        return value
    empty = ir.Constant(_vector(kind), ir.Undefined)
    number = context.cast(builder, value, given, kind.dtype)
    first = builder.insert_element(empty, number, cgutils.int32_t(0))
    return builder.shuffle_vector(first, empty, _integers([0] * kind.count))


def _loading(kind: _Lanes, *arguments: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, kind, arguments[0], *values[:2]), align=4)

    return kind(*arguments), build


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """The entries from `index` on of a contiguous array, as if it were flat."""
    return _loading(_Lanes(array.dtype, LANES), array, types.intp)


@intrinsic
def load_like(_: Any, array: Any, index: Any, pattern: Any) -> Any:
    """As `load`, but as many entries as the tuple `pattern` has."""
    return _loading(_Lanes(array.dtype, pattern.count), array, types.intp, pattern)


@intrinsic
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, lanes, array, *values[:2]), align=4)

    return (types.void(array, types.intp, lanes), build) if lanes.dtype == array.dtype else None


@intrinsic
def spread(_: Any, number: Any, like: Any) -> Any:
    """The same number in every lane of a value like `like`."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _as_lanes(context, builder, values[0], number, like)

    return like(number, like), build


@intrinsic
def swapped(_: Any, lanes: Any, mask: Any) -> Any:
    """Lane i takes lane i ^ mask. It is one instruction where the mask is a constant."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = values[0]
        for lane in map(cgutils.int32_t, range(lanes.count)):
            other = builder.extract_element(values[0], builder.xor(lane, values[1]))
            result = builder.insert_element(result, other, lane)
        return result

    return lanes(lanes, types.int32), build


@intrinsic
def total(_: Any, lanes: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sums, places = values[0], np.arange(lanes.count)
        for level in range(lanes.count.bit_length() - 1):
            turned = builder.shuffle_vector(sums, sums, _integers(places ^ (1 << level)))
            sums = builder.fadd(sums, turned)
        return builder.extract_element(sums, cgutils.int32_t(0))

    return lanes.dtype(lanes), build


@intrinsic
def at_least(_: Any, lanes: Any, number: Any) -> Any:
    """NaN stays NaN."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        least = _as_lanes(context, builder, values[1], number, lanes)
        return builder.select(builder.fcmp_ordered(">", least, values[0]), least, values[0])

    return lanes(lanes, number), build


@intrinsic
def binary_parts(_: Any, lanes: Any) -> Any:
    """m and e of m * 2**e, with m within a factor sqrt 2 of 1. For positive single floats."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lowest = _integers([np.float32(0.5**0.5).view(np.int32)] * lanes.count)
        bits, width = builder.bitcast(values[0], lowest.type), _integers([23] * lanes.count)
        exponent = builder.ashr(builder.sub(bits, lowest), width)
        mantissa = builder.bitcast(builder.sub(bits, builder.shl(exponent, width)), _vector(lanes))
        parts = mantissa, builder.sitofp(exponent, _vector(lanes))
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(lanes, 2)(lanes), build


def _define(function: Any, instruction: str) -> None:
    @type_callable(function)
    def typing(_: Any) -> Any:
        return lambda a, b: next((kind for kind in (a, b) if isinstance(kind, _Lanes)), None)

    @lower_builtin(function, _Lanes, _Lanes)
    @lower_builtin(function, _Lanes, types.Number)
    @lower_builtin(function, types.Number, _Lanes)
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        both = [_as_lanes(context, builder, *pair, signature.return_type) for pair in pairs]
        return getattr(builder, instruction)(*both, flags=("contract",))


for _function, _instruction in (
    (operator.add, "fadd"),
    (operator.sub, "fsub"),
    (operator.mul, "fmul"),
    (operator.truediv, "fdiv"),
):
    _define(_function, _instruction)
