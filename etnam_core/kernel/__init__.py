"""Compiles the inner loops with numba and keeps the machine code between processes."""

from etnam_core.kernel.calls import as_compiled, kernel, load_all, loose_kernel
