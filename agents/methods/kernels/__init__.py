"""Which loops numba compiles, where their code is kept, and whether it is there yet. Nothing here loads numba."""
