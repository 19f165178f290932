"""What all kernels are built with: compilation, threads, machine instructions and small containers."""
