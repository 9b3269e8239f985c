"""Distributed energy resources, their bids, and their link to the DERMS and the DSO."""
