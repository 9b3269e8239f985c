"""Rules of flexibility services, as plain functions on arrays."""
