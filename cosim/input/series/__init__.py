"""Finds a time series in a table, however it is laid out, and places it in UTC."""
