"""Users' own code, packed so that a worker needs no copy of it, and digested to tell it apart."""

import hashlib
import pickle
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import cloudpickle

from cosim.agents.policies.registry import (
    PLUGIN_MODULE,
    SECTIONS,
    load_plugin,
    policies,
    read_plugin,
    register,
)
from cosim.core.errors import InputError, Problem
from cosim.scenarios.schema import Scenario

_INSTALLED = tuple({sysconfig.get_path(name) for name in ("purelib", "platlib", "stdlib")})


class Luggage(NamedTuple):
    """Plug-ins as source, and policies that were defined in Python as a pickle."""

    plugins: tuple[tuple[str, bytes], ...]
    classes: bytes
    digests: dict[str, str]

    def unpack(self) -> None:
        """Afresh for each run, so that nothing in a module carries over from the last."""
        for name, source in self.plugins:
            load_plugin(Path(name), source)
        for name, policy in pickle.loads(self.classes):
            register(name)(policy)


def pack(plugins: Sequence[Path], scenarios: Iterable[Scenario]) -> Luggage:
    sources = tuple((str(path.absolute()), read_plugin(path)) for path in plugins)
    digests = {str(path): digest([text]) for path, (_, text) in zip(plugins, sources, strict=True)}
    chosen = {(r, getattr(s, name).policy) for s in scenarios for name, r in SECTIONS.items()}
    loaded = {PLUGIN_MODULE + path.stem for path in plugins}
    classes = [
        (name, policy)
        for role, name in sorted(chosen)
        for policy in [policies(role)[name]]
        if not policy.__module__.startswith("cosim.") and policy.__module__ not in loaded
    ]
    with ExitStack() as stack:
        for module in {base.__module__ for _, policy in classes for base in policy.__mro__}:
            if module != "__main__" and module in sys.modules and _is_users(module):
                cloudpickle.register_pickle_by_value(sys.modules[module])
                stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[module])
        try:
            pickled = cloudpickle.dumps(classes)
        except Exception as error:
            message = f"cannot be sent to workers ({error}). Put it in a file, as a plug-in."
            raise InputError(Problem(message, place="a policy")) from error
    for name, policy in classes:
        digests[f"{policy.role} policy {name}"] = digest(_parts(policy, set()))
    return Luggage(sources, pickled, digests)


def digest(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()


def _is_users(module: str) -> bool:
    file = getattr(sys.modules.get(module), "__file__", None) or ""
    is_ours = module.partition(".")[0] in ("cosim", *sys.stdlib_module_names)
    return not is_ours and not file.startswith(_INSTALLED)


def _parts(value: Any, seen: set[int]) -> Iterator[bytes]:
    """What a class does, and all that it refers to. A pickle of it differs in each process."""
    inner: Iterable[Any] = ()
    if isinstance(value, type | FunctionType):
        yield value.__qualname__.encode()
        if id(value) in seen or not _is_users(value.__module__ or ""):
            return
        seen.add(id(value))
        if isinstance(value, type):
            own = [x for k, x in vars(value).items() if callable(x) or not k.startswith("__")]
            inner = [*value.__bases__, *own]
        else:
            used = [value.__globals__.get(name) for name in _names(value.__code__)]
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            inner = [value.__code__, value.__defaults__, value.__kwdefaults__, *used, *cells]
    elif isinstance(value, CodeType):
        inner = [value.co_code, value.co_names, *value.co_consts]
    elif isinstance(value, set | frozenset):
        inner = sorted(map(repr, value))
    elif isinstance(value, property | staticmethod | classmethod):
        inner = [value.fget if isinstance(value, property) else value.__func__]
    elif isinstance(value, ModuleType):
        file = Path(getattr(value, "__file__", None) or "")
        is_theirs = _is_users(value.__name__) and file.is_file()
        yield file.read_bytes() if is_theirs else value.__name__.encode()
    else:
        try:
            yield pickle.dumps(value)
        except Exception:
            yield type(value).__qualname__.encode()
    for item in inner:
        yield from _parts(item, seen)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
