"""Meters, concentrators and substations, and what they tell the ESO."""
