"""The native back end: a program as LLVM IR, compiled in this process. Only `jit` imports llvmlite."""
