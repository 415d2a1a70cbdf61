"""What every layer may use: compiled kernels, threads, memory, and the parts of messages."""
