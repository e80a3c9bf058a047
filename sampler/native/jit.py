"""From a module to machine code in this process."""

import ctypes
import threading
import weakref
from collections.abc import Callable
from functools import cache, wraps
from typing import Any, ParamSpec, TypeVar

import llvmlite.binding as llvm

from sampler.native.function import Module
from sampler.native.memory import Pointer
from sampler.native.vector import Int, Real, Value

_C_TYPES: dict[type[Value], Any] = {Pointer: ctypes.c_void_p, Int: ctypes.c_int64, Real: ctypes.c_double}
_ONCE = threading.RLock()

P = ParamSpec("P")
T = TypeVar("T")


def once(build: Callable[P, T]) -> Callable[P, T]:
    """Keep each result for the life of the process.

    `functools.cache` alone lets racing threads each build one, and frees the loser's code while it is in use.
    """
    cached: Callable[..., T] = cache(build)

    @wraps(build)
    def locked(*args: P.args, **kwargs: P.kwargs) -> T:
        with _ONCE:
            return cached(*args, **kwargs)

    return locked


@once
def _machine(cpu: str) -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    features = ""
    if cpu == "host":
        cpu, features = llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    # The small code model reaches a constant in one instruction, where a JIT's usual large one takes two.
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(cpu, features, opt=1, reloc="pic", codemodel="small")


def object_code(module: Module) -> bytes:
    """Only the code generator runs. It folds constants, shares subexpressions and hoists invariants."""
    machine = _machine(module.cpu)
    # A context never forgets a constant, so each module gets its own.
    with llvm.create_context() as context, llvm.parse_assembly(str(module), context) as parsed:
        parsed.triple = machine.triple
        parsed.data_layout = _data_layout(module.cpu)
        parsed.verify()
        return bytes(machine.emit_object(parsed))


@once
def _data_layout(cpu: str) -> str:
    return str(_machine(cpu).target_data)


def _unload(library: Any, linker: Any) -> None:
    library.close()
    linker.close()


class Code:
    """A compiled module. Its memory is freed when this object and its callables have been dropped."""

    def __init__(self, module: Module) -> None:
        builder = llvm.JITLibraryBuilder().add_object_img(object_code(module)).add_current_process()
        for function in module.functions.values():
            builder.export_symbol(function.symbol)
        # JITLink keeps code and constants together, as the small code model needs. A linker never
        # forgets a library, so each module gets its own.
        linker = llvm.create_lljit_compiler(_machine(module.cpu), use_jit_link=True)
        library = builder.link(linker, "steptune")
        # Not at exit, when another thread may still be running the code.
        weakref.finalize(self, _unload, library, linker).atexit = False
        self._addresses: dict[str, int] = {name: library[f.symbol] for name, f in module.functions.items()}
        self._signatures = {
            name: (None if f.result is None else type(f.result), [type(value) for value in f.arguments])
            for name, f in module.functions.items()
        }

    def address(self, name: str) -> int:
        """Valid only while this object lives."""
        return self._addresses[name]

    def callable(self, name: str) -> Callable[..., Any]:
        """The function, taking addresses and numbers. It releases the GIL, and keeps the code alive."""
        result, arguments = self._signatures[name]
        returned = None if result is None else _C_TYPES[result]
        prototype = ctypes.CFUNCTYPE(returned, *(_C_TYPES[kind] for kind in arguments))
        function = prototype(self.address(name))
        vars(function)["code"] = self
        return function
