"""Numbers that hold one value for each of several parameter sets, for the kernels.

A fit runs the same filter on many nearby parameter sets. One pass is a chain of steps that each
wait for the last, so a processor can run `WIDTH` passes side by side, one in each lane of its
vector registers, in about the time of one.

A kernel is written as if for one set. It gets its tables through `in_lanes`, and +, −, ×, ÷ and
comparisons then act on each lane. Only a branch needs care, as lanes may disagree: use `where`
and `anywhere`. Run as plain Python, `WIDTH` is 1 and a `Lanes` is a float.

The second half of this file tells Numba how to compile all that, and seldom needs to be read.
"""

import operator
from functools import partial
from math import log, sqrt
from typing import Any, TypeAlias

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typeconv import Conversion
from numba.core.types.containers import BaseNamedTuple, BaseTuple, UniTuple
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable

from pdsim.arrays import Array
from pdsim.compiler import array_on, scratch_code

Lanes: TypeAlias = float  # A comparison gives 1 or 0, so its product with another is their "and".
# Four doubles fill a register of AVX2, or two of NEON. Eight, on AVX-512, make no fit faster and a
# single pass a quarter slower.
WIDTH = 1 if numba.config.DISABLE_JIT else 4


def n_blocks(n_sets: int) -> int:
    """Return how many blocks of `WIDTH` hold so many parameter sets."""
    return -(-n_sets // WIDTH)


def in_lanes(tables: Any) -> Any:
    """View a C-ordered array (..., WIDTH) as (...) of `Lanes`; or a named tuple's arrays so."""
    return tables[..., 0] if isinstance(tables, np.ndarray) else tables._make(map(in_lanes, tables))


def lane_scratch(like: tuple[int, ...]) -> Array:
    """Return an (n, n) work array of `Lanes`, as `compiler.scratch` does of floats."""
    return np.empty((len(like), len(like)))


def where(condition: Lanes, if_so: Lanes, if_not: Lanes) -> Lanes:
    """Choose in each lane. Both choices are worked out, and the other one may be NaN."""
    return if_so if condition else if_not


def anywhere(condition: Lanes) -> bool:
    """Return whether a comparison holds in any lane."""
    return bool(condition)


def in_lane(value: Lanes, lane: int) -> float:
    """Return the value for one parameter set of a block."""
    return value


_NUMBERS = types.Number | types.Boolean


class _LanesType(types.Type):
    """Any number converts to it, by standing in every lane. Singles serve only for storage."""

    def __init__(self, number: Any) -> None:
        self.vector = ir.VectorType(number, WIDTH)
        super().__init__(f"Lanes({WIDTH} x {number})")

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, _NUMBERS | _LanesType) else None


_DOUBLES, _SINGLES = _LanesType(ir.DoubleType()), _LanesType(ir.FloatType())
_STORED = {types.float64: _DOUBLES, types.float32: _SINGLES}
_ZEROS, _ONES = (_DOUBLES.vector([value] * WIDTH) for value in (0.0, 1.0))
_FUSE = ("contract",)  # A product and a sum may become one instruction, as in `compiler.kernel`.


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        super().__init__(manager, kind, kind.vector)


@lower_cast(types.Number, _LanesType)
@lower_cast(types.Boolean, _LanesType)
def _broadcast(context: Any, builder: Any, source: Any, _: Any, value: Any) -> Any:
    value = context.cast(builder, value, source, types.float64)
    first = builder.insert_element(_ZEROS, value, cgutils.int32_t(0))
    return builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, WIDTH)(None))


@lower_cast(_LanesType, _LanesType)
def _change_precision(context: Any, builder: Any, _: Any, target: Any, value: Any) -> Any:
    return (builder.fpext if target == _DOUBLES else builder.fptrunc)(value, target.vector)


def _define(function: Any, count: int, code: Any, result: Any = _DOUBLES) -> None:
    """Compile `function` as `code(builder, *arguments)` where any of its arguments is `Lanes`."""

    def signature(*given: Any) -> Any:
        return result(*[_DOUBLES] * count) if {*given} & {_DOUBLES, _SINGLES} else None

    # Numba matches a call to its typer's parameters, so there is one for each count.
    typers = (
        lambda a: signature(a),
        lambda a, b: signature(a, b),
        lambda a, b, c: signature(a, b, c),
    )
    type_callable(function)(lambda _: typers[count - 1])
    lower_builtin(function, *[_LanesType] * count)(
        lambda context, builder, _, values: code(builder, *values)
    )


def _holds(builder: Any, condition: Any) -> Any:
    return builder.fcmp_ordered("!=", condition, _ZEROS)


def _any_code(builder: Any, condition: Any) -> Any:
    bits = builder.bitcast(_holds(builder, condition), ir.IntType(WIDTH))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


def _math_code(function: str, builder: Any, value: Any) -> Any:
    kind, name = ir.FunctionType(value.type, [value.type]), f"llvm.{function}.v{WIDTH}f64"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [value])


for _name, _code in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _form in (_name, f"i{_name}"):  # a + b, and a += b.
        _define(
            getattr(operator, _form),
            2,
            lambda builder, a, b, code=_code: getattr(builder, code)(a, b, flags=_FUSE),
        )
for _operator, _sign in {operator.lt: "<", operator.le: "<=", operator.gt: ">"}.items():
    _define(
        _operator,
        2,
        lambda builder, a, b, sign=_sign: builder.select(
            builder.fcmp_ordered(sign, a, b), _ONES, _ZEROS
        ),
    )
_define(operator.neg, 1, lambda builder, a: builder.fneg(a))
_define(sqrt, 1, partial(_math_code, "sqrt"))
_define(log, 1, partial(_math_code, "log"))
_define(where, 3, lambda builder, condition, a, b: builder.select(_holds(builder, condition), a, b))
_define(anywhere, 1, _any_code, types.boolean)
type_callable(in_lane)(lambda _: lambda value, lane: types.float64(_DOUBLES, types.intp))
lower_builtin(in_lane, _LanesType, types.intp)(
    lambda context, builder, _, values: builder.extract_element(*values)
)


def _lanes_type(kind: Any) -> Any:
    if isinstance(kind, BaseNamedTuple):
        return BaseTuple.from_types([*map(_lanes_type, kind)], kind.instance_class)
    # NumPy does not start its arrays on a multiple of a register's size.
    return types.Array(_STORED[kind.dtype], kind.ndim - 1, "C", aligned=False)


type_callable(in_lanes)(lambda _: _lanes_type)
type_callable(lane_scratch)(lambda _: lambda like: types.Array(_DOUBLES, 2, "C", aligned=False))


def _view(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    new = _lanes_type(kind)
    if isinstance(kind, BaseNamedTuple):
        parts = zip(kind, cgutils.unpack_tuple(builder, value), strict=True)
        return context.make_tuple(builder, new, [_view(context, builder, *part) for part in parts])
    old = context.make_array(kind)(context, builder, value)
    shape, strides = (cgutils.unpack_tuple(builder, part)[:-1] for part in (old.shape, old.strides))
    data = builder.bitcast(old.data, new.dtype.vector.as_pointer())
    return array_on(context, builder, new, data, shape, strides)


@lower_builtin(in_lanes, types.Any)
def _in_lanes_code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _view(context, builder, signature.args[0], values[0])


lower_builtin(lane_scratch, UniTuple)(scratch_code)
