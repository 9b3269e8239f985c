"""Many runs of one scenario: sweeps, threshold searches and comparisons."""
