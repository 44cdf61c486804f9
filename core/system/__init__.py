"""The machine and the process: compiling, threads, memory, logs and random numbers."""
