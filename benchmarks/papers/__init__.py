"""The papers' experiments, rerun. Run `python -m benchmarks.papers --help`."""
