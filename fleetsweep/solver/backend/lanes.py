"""`Lanes`: several single-precision numbers that kernels handle as one, in the processor's vector registers.

LLVM maps them to whatever vector instructions the machine has. Arithmetic, and each function here that gives
a value for each lane, also takes plain numbers. No lane may be infinite or NaN, and no index is checked.
"""

import operator
from collections.abc import Callable
from typing import Any

from fleetsweep.solver.backend import version_check  # noqa: F401 (before any private part)

# isort: split
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 32
Lanes = Any
"""As an annotation."""
_MANTISSA_BITS, _EXPONENT_OF_ONE = 23, 127
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_EXACT = ("nnan", "ninf", "nsz", "contract")
"""What LLVM may assume. Without "reassoc", the same expression gives the same bits in two kernels."""


class _LanesType(types.Type):
    pass


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


_LANES = _LanesType("Lanes")


def _as(context: Any, builder: Any, value: Any, kind: Any, wanted: Any) -> Any:
    """A number goes into every lane."""
    if wanted != _LANES or kind == _LANES:
        return context.cast(builder, value, kind, wanted)
    number = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(_VECTOR(None), number, cgutils.int32_t(0))
    return builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, LANES)(None))


def _lane_by_lane(emit: Callable[..., Any], *kinds: Any) -> tuple[Any, Any]:
    """The signature and code of an operation. Among plain numbers, the first one's type is the result's."""
    result = _LANES if _LANES in kinds else kinds[0]

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return emit(
            builder, *(_as(context, builder, *pair, result) for pair in zip(values, kinds, strict=True))
        )

    return result(*kinds), generate


def _define_operator(operation: Callable[..., Any], instruction: str) -> None:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        return getattr(builder, instruction)(a, b, flags=_EXACT)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _lane_by_lane(emit, *signature.args)[1](context, builder, signature, values)

    type_callable(operation)(lambda _: lambda a, b: _LANES if _LANES in (a, b) else None)
    for kinds in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(operation, *kinds)(generate)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define_operator(getattr(operator, _name), _instruction)
    _define_operator(getattr(operator, f"i{_name}"), _instruction)


def _select_below(builder: Any, a: Any, b: Any, if_below: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b, flags=_EXACT), if_below, otherwise, flags=_EXACT)


def _call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    suffix = f"v{LANES}f32" if values[-1].type == _VECTOR else "f32"
    signature = ir.FunctionType(result, [value.type for value in values])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}")
    return builder.call(function, values, fastmath=("fast",))


def _whole_numbers(value: Any) -> Any:
    return ir.VectorType(cgutils.int32_t, LANES) if value.type == _VECTOR else cgutils.int32_t


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), _VECTOR.as_pointer())


def _public(definition: Callable[..., Any]) -> Any:
    return intrinsic(definition)


@_public
def lesser(_: Any, a: Any, b: Any) -> Any:
    """Numba's own `min` minds NaN, which keeps a loop from vectorising."""
    return _lane_by_lane(lambda builder, a, b: _select_below(builder, a, b, a, b), a, b)


@_public
def where_below(_: Any, a: Any, b: Any, if_below: Any, otherwise: Any) -> Any:
    return _lane_by_lane(_select_below, a, b, if_below, otherwise)


@_public
def floor(_: Any, value: Any) -> Any:
    return _lane_by_lane(lambda builder, value: _call(builder, "floor", value.type, value), value)


@_public
def linear_exp2(_: Any, power: Any) -> Any:
    """2 ^ power at whole powers, and straight in between: the power is written into the number's bits."""

    def emit(builder: Any, power: Any) -> Any:
        scaled = builder.fmul(power, power.type(float(1 << _MANTISSA_BITS)), flags=_EXACT)
        bits = builder.fadd(scaled, power.type(float(_EXPONENT_OF_ONE << _MANTISSA_BITS)), flags=_EXACT)
        return builder.bitcast(builder.fptosi(bits, _whole_numbers(power)), power.type)

    return _lane_by_lane(emit, power)


@_public
def linear_log2(_: Any, value: Any) -> Any:
    """The inverse of `linear_exp2`."""

    def emit(builder: Any, value: Any) -> Any:
        bits = builder.bitcast(value, _whole_numbers(value))
        above_one = builder.sub(bits, bits.type(_EXPONENT_OF_ONE << _MANTISSA_BITS))
        return builder.fmul(builder.sitofp(above_one, value.type), value.type(2.0**-_MANTISSA_BITS))

    return _lane_by_lane(emit, value)


@_public
def in_all_lanes(_: Any, number: Any) -> Any:
    return _LANES(number), lambda context, builder, _, values: _as(
        context, builder, values[0], number, _LANES
    )


@_public
def lane_numbers(_: Any) -> Any:
    """0, 1, 2 and so on."""
    return _LANES(), lambda *_: _VECTOR([float(lane) for lane in range(LANES)])


@_public
def lane_sum(_: Any, lanes: Any) -> Any:
    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return _call(builder, "vector.reduce.fadd", ir.FloatType(), ir.FloatType()(0.0), values[0])

    return types.float32(_LANES), generate


@_public
def lane_min(_: Any, lanes: Any) -> Any:
    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return _call(builder, "vector.reduce.fmin", ir.FloatType(), values[0])

    return types.float32(_LANES), generate


@_public
def load(_: Any, row: Any, first: Any) -> Any:
    """row[first : first + LANES]"""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4)

    return _LANES(row, types.int64), generate


@_public
def store(_: Any, row: Any, first: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature, values), align=4)

    return types.none(row, types.int64, _LANES), generate
