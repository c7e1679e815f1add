"""What stands behind `base.jit`: Numba's dispatchers, and machine code that runs without Numba."""
