"""Sixteen floats that Numba kernels handle as one value.

Numba does not vectorise loops as short as a block's row. LLVM maps this type onto whichever SIMD
registers the processor has. Indices count elements from the start of a C-contiguous array, and
nothing checks them unless NUMBA_BOUNDSCHECK=1 is set.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

LANES = 16
Floats = NDArray[np.float32]


_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(32), LANES)
_BYTES = ir.VectorType(ir.IntType(8), LANES)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _FLOATS)


def _address(context: Any, builder: Any, signature: Any, args: Any, vector: Any) -> Any:
    array, first = context.make_array(signature.args[0])(context, builder, args[0]), args[1]
    if context.enable_boundscheck:
        last = builder.add(first, first.type(getattr(vector, "count", 1) - 1))
        for index in (first, last):
            cgutils.do_boundscheck(context, builder, index, array.nitems)
    return builder.bitcast(builder.gep(array.data, [first]), vector.as_pointer())


def _at_least(builder: Any, value: Any, limit: float) -> Any:
    bound = ir.Constant(_FLOATS, [limit] * LANES)
    return builder.select(builder.fcmp_ordered(">", value, bound), value, bound)


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """Sixteen elements of a uint8 or float32 array."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if array.dtype == types.float32:
            return builder.load(_address(context, builder, signature, args, _FLOATS), align=4)
        packed = builder.load(_address(context, builder, signature, args, _BYTES), align=1)
        return builder.sitofp(builder.zext(packed, _INTEGERS), _FLOATS)

    if array.layout == "C" and array.dtype in (types.uint8, types.float32):
        return _lanes(array, types.intp), generate


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Write sixteen elements, rounded and clipped if the array is uint8."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        if array.dtype == types.float32:
            builder.store(args[2], _address(context, builder, signature, args, _FLOATS), align=4)
            return
        half, white = (ir.Constant(_FLOATS, [level] * LANES) for level in (0.5, 255.0))
        level = _at_least(builder, builder.fadd(args[2], half), 0.0)
        level = builder.select(builder.fcmp_ordered("<", level, white), level, white)
        packed = builder.trunc(builder.fptosi(level, _INTEGERS), _BYTES)
        builder.store(packed, _address(context, builder, signature, args, _BYTES), align=1)

    if array.layout == "C" and array.dtype in (types.uint8, types.float32):
        return types.void(array, types.intp, _lanes), generate


def _broadcast(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_FLOATS(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _INTEGERS(None))


@intrinsic
def splat(_: Any, value: Any) -> Any:
    """One number in every lane."""
    return _lanes(types.float32), lambda context, builder, _, args: _broadcast(builder, args[0])


@intrinsic
def repeat(_: Any, array: Any, index: Any) -> Any:
    """One element of a float32 array in every lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, signature, args, ir.FloatType())
        return _broadcast(builder, builder.load(address))

    if array.layout == "C" and array.dtype == types.float32:
        return _lanes(array, types.intp), generate


@intrinsic
def rectify(_: Any, value: Any) -> Any:
    """Negative lanes become zero."""
    return _lanes(_lanes), lambda context, builder, signature, args: _at_least(builder, args[0], 0)


@intrinsic
def compress(_: Any, value: Any) -> Any:
    """log2(1 + |x|), exact where 1 + |x| is a power of two and straight in between."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        one, unit = (ir.Constant(_FLOATS, [level] * LANES) for level in (1.0, 2.0**-23))
        unsigned = ir.Constant(_INTEGERS, [0x7FFFFFFF] * LANES)
        size = builder.bitcast(builder.and_(builder.bitcast(args[0], _INTEGERS), unsigned), _FLOATS)
        bits = builder.bitcast(builder.fadd(size, one), _INTEGERS)
        bits = builder.sub(bits, builder.bitcast(one, _INTEGERS))
        return builder.fmul(builder.sitofp(bits, _FLOATS), unit)

    return _lanes(_lanes), generate


def _reduce(builder: Any, operation: str, *args: Any) -> Any:
    kind = ir.FunctionType(ir.FloatType(), [arg.type for arg in args])
    name = f"llvm.vector.reduce.{operation}.v{LANES}f32"
    function = cgutils.get_or_insert_function(builder.module, kind, name)
    return builder.call(function, args, fastmath=("reassoc",))


@intrinsic
def total(_: Any, value: Any) -> Any:
    """The sum of the lanes."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _reduce(builder, "fadd", ir.FloatType()(-0.0), args[0])

    return types.float32(_lanes), generate


@intrinsic
def peak(_: Any, value: Any) -> Any:
    """The largest lane."""
    return types.float32(_lanes), lambda context, builder, _, args: _reduce(builder, "fmax", *args)


def _define(instruction: str, operation: Callable[[Any, Any], Any]) -> None:
    @type_callable(operation)
    def infer(context: Any) -> Any:
        return lambda left, right: _lanes if left == right == _lanes else None

    @lower_builtin(operation, _LanesType, _LanesType)
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return getattr(builder, instruction)(*args, flags=("contract",))


_define("fadd", operator.add)
_define("fadd", operator.iadd)
_define("fsub", operator.sub)
_define("fmul", operator.mul)
