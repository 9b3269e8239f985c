"""The ESO, with its desks for bands and for what homes can shed."""
