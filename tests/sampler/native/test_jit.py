import ctypes
import gc
import platform
import weakref
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from sampler.algebra.expr import call
from sampler.native import elementary, special
from sampler.native.function import Module
from sampler.native.jit import Code, object_code
from sampler.native.vector import Int, Vec
from tests.support.kernels import formula_module


def adding(number):
    f = Module().function("add")
    f.returns(f.argument(Int) + number)
    return Code(f.module)


def test_a_callable_keeps_its_code_and_then_lets_it_go():
    code = adding(2)
    add, alive = code.callable("add"), weakref.ref(code)
    del code
    gc.collect()
    assert add(40) == 42
    del add
    assert alive() is None


@pytest.mark.skipif(platform.system() != "Linux", reason="reads /proc")
def test_memory_does_not_grow_with_the_modules_compiled():
    def pages_after(numbers):
        for number in numbers:
            assert adding(number).callable("add")(1) == number + 1
        return int(Path("/proc/self/statm").read_text().split()[1])

    before = pages_after(range(50))
    # Each module that stayed would hold at least a page of code.
    assert pages_after(range(50, 350)) - before < 150


def test_threads_compile_at_once():
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda n: adding(n).callable("add")(n), range(40))) == list(range(0, 80, 2))


def test_the_gil_is_released_during_a_call():
    f = Module().function("holds_gil")
    check = ctypes.cast(ctypes.pythonapi.PyGILState_Check, ctypes.c_void_p).value
    f.returns(f.call(check, returns=Int) & 1)
    assert Code(f.module).callable("holds_gil")() == 0


def test_the_environment_can_name_the_cpu(monkeypatch):
    monkeypatch.setenv("STEPTUNE_CPU", "generic")
    assert (Module().cpu, Module("host").cpu) == ("generic", "host")
    monkeypatch.setenv("STEPTUNE_CPU", "fastest")
    with pytest.raises(ValueError, match="STEPTUNE_CPU is 'fastest'"):
        Module()


@pytest.mark.skipif(platform.machine() != "x86_64", reason="needs LLVM's x86 target")
def test_code_is_generated_for_avx512():
    module = formula_module(
        lambda x: call("where", (x > 0) & (x < 1), call("softplus", x), x), 1, "x86-64-v4"
    )
    f = module.function("others")
    x = f.argument(Vec)
    f.returns(elementary.power(special.lgamma(x), special.log_ndtr(x)))
    assert b"steptune_others" in object_code(module)
