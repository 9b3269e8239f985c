"""The GB system frequency."""
