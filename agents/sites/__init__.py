"""Businesses, and the sites among them that sell flexibility."""
