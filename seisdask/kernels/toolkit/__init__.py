"""The vectors, FFT and other parts that kernels are written with."""
