"""The business cases for small customers' response: what is asked of it, and what it earns."""
