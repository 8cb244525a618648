"""What every method stands on: the compiler, threads, buffers, FFT plans and parameters."""
