"""The bound for long days: outputs on a lattice, and each value shared between its period and its unit.

docs/days.md has the argument.
"""
