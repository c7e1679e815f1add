"""Fused kernels and exact gradients for NumPy formulas.

A formula is run once on `Traced` values, which record a `Graph`. That is differentiated in reverse
mode and laid out as a `Tape`. One compiled interpreter runs any tape on `LANES` draws at a time, so
nothing is compiled for a model, and its intermediate values never leave the processor's cache.
"""
