"""The scenario schema, bundled scenarios and generic GB networks."""
