"""What every layer needs from the process: kernels, threads, progress, effort and files."""
