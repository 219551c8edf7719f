"""The solvers' entry points, with their options, progress and results."""
