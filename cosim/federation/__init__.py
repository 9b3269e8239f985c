"""Couples the models through mosaik and runs them."""
