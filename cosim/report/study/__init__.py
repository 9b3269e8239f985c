"""The reports of sweeps, threshold searches and comparisons."""
