"""Running kernels: from the cache if they are compiled, and otherwise in the interpreter."""
