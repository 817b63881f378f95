"""What benchmark.py and benchmark_scaling.py time: our own work, and its peers in frameworks."""
