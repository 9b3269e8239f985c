"""The distribution network."""
