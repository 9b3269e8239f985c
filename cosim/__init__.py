"""gb-cosim."""
