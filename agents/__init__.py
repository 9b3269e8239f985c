"""Mesa populations of customers and operators, and their policies."""
