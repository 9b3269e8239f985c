"""Aggregators, the DSO, the DERMS, the ESO and settlement."""
