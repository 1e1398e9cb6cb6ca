"""Two forms of each kernel, which halve the wait to compile: one for Python, and one for kernels.

Numba would wrap every function for Python, optimise it and turn it into machine code, and then
do the last two again inside each caller. It has no public way to do less, so this is used only with
the release of Numba that it was tested on.
"""

from typing import Any

import numba
from numba.core import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher

_TESTED = "0.68."


def dispatcher(function: Any, options: dict[str, Any]) -> Any:
    if numba.__version__.startswith(_TESTED) and not numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return _Outer(function, options | {"nopython": True, "no_cfunc_wrapper": True})
    return numba.njit(function, **options)


class _Outer(CPUDispatcher):
    """A kernel as Python calls it. Other kernels get its `inner` form."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        super().__init__(function, targetoptions=options)
        unwrapped = options | {"no_cpython_wrapper": True}
        self.inner: Any = _Inner(function, targetoptions=unwrapped, pipeline_class=_ForLinking)

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self.inner)


class _Inner(CPUDispatcher):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Numba would compile it again for each constant that it is given."""
        return super().get_call_template([types.unliteral(each) for each in args], kws)

    def add_overload(self, cres: Any) -> None:
        self.overloads[tuple(cres.signature.args)] = cres


class _ForLinking(Compiler):
    def compile_extra(self, func: Any) -> Any:
        state: Any = self.state
        state.flags.no_compile = True
        # Where sums may be reordered, their order is the optimiser's: leave that as Numba has it.
        library = _WithoutMachineCode if state.flags.fastmath else _Unoptimised
        state.library = library(state.targetctx.codegen(), func.__qualname__)
        # Callers find the code by its entry point, which is otherwise never used.
        result = super().compile_extra(func)._replace(entry_point=object())
        state.targetctx.insert_user_function(result.entry_point, result.fndesc, [result.library])
        return result


class _WithoutMachineCode(JITCodeLibrary):
    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Unoptimised(_WithoutMachineCode):
    def _optimize_final_module(self) -> None:
        pass
