"""What the hottest loops need of the compiler, beyond `arrays.compiled`."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from llvmlite import ir
from numba import njit, types
from numba.extending import intrinsic

_F = TypeVar("_F", bound=Callable[..., Any])
_READ, _KEEP_CLOSE, _DATA = 0, 3, 1


def helper(function: _F) -> _F:
    """As `compiled`, for a function that only compiled code may call. It compiles far sooner."""
    unwrapped = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(_F, njit(error_model="numpy", _nrt=False, forceinline=True, **unwrapped)(function))


def _prefetch(_typing: Any, record: Any) -> Any:
    """Start to fetch a record from memory, without waiting for it."""

    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        byte, integer = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [byte, integer, integer, integer])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [byte], kind)
        options = map(integer, (_READ, _KEEP_CLOSE, _DATA))
        builder.call(hint, [builder.bitcast(arguments[0], byte), *options])

    return types.void(record), emit


def _seldom(_typing: Any, _condition: Any) -> Any:
    """The condition itself, marked as rare so that the usual path gets the registers."""

    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        bit = ir.IntType(1)
        kind = ir.FunctionType(bit, [bit, bit])
        hint = builder.module.declare_intrinsic("llvm.expect", [bit], kind)
        return builder.call(hint, [arguments[0], bit(0)])

    return types.boolean(types.boolean), emit


prefetch, seldom = intrinsic(_prefetch), intrinsic(_seldom)
