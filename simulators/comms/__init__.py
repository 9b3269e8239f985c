"""The communication network."""
