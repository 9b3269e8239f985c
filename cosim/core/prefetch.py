"""A hint to the processor, which numba lacks."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

_READ, _KEEP_CLOSE, _DATA = 0, 3, 1


def _prefetch(_typing: Any, record: Any) -> Any:
    """Start to fetch a record from memory, without waiting for it."""

    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        byte, integer = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [byte, integer, integer, integer])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [byte], kind)
        options = map(integer, (_READ, _KEEP_CLOSE, _DATA))
        builder.call(hint, [builder.bitcast(arguments[0], byte), *options])

    return types.void(record), emit


prefetch = intrinsic(_prefetch)
