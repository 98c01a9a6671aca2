"""A Numba pipeline for kernels that only other kernels call.

Numba optimises each function, with all that it calls, and turns it into machine code. In a deep tree of calls
that compiles the innermost functions many times. Here an inner kernel stays LLVM code until an outer one
links it in.
"""

from typing import Any

from numba.core.base import BaseContext
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import LoweringPass, register_pass
from numba.core.typed_passes import NativeLowering


class _UnbuiltLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


@register_pass(mutates_CFG=False, analysis_only=False)
class _OfferToCallers(LoweringPass):
    _name = "mzd_offer_to_callers"

    def __init__(self) -> None:
        LoweringPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        # Numba looks up a callee by its Python entry point. This kernel has none, so a new built-in method
        # serves as its unique key.
        entry_point: Any = {}.update
        state.targetctx.insert_user_function(entry_point, state.cr.fndesc, [state.library])
        state.cr = state.cr._replace(cfunc=entry_point)
        return True


class LinkedOnly(CompilerBase):
    """A Numba compiler that stops at LLVM code, for callers to link in, and makes no machine code."""

    def define_pipelines(self) -> list[Any]:
        state = self.state
        state.flags.no_compile = True
        state.library = _UnbuiltLibrary(state.targetctx.codegen(), state.func_id.func_qualname)
        passes = DefaultPassBuilder.define_nopython_pipeline(state)
        passes.add_pass_after(_OfferToCallers, NativeLowering)
        passes.finalize()
        return [passes]


def fits_numba() -> bool:
    """Whether Numba still has the private methods that are overridden or called here."""
    overridden = [name for name in vars(_UnbuiltLibrary) if name.startswith(("_optimize", "_finalize"))]
    has_overridden = all(hasattr(JITCodeLibrary, name) for name in overridden)
    return has_overridden and hasattr(BaseContext, "insert_user_function")
