"""The operators, a folder for each that has several parts, and the markets that they share."""
