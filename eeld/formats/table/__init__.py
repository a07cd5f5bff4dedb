"""Reads a table of units, and a table of loss coefficients."""
