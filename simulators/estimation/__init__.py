"""Estimates a network's state from old meter sums and a few live readings."""
