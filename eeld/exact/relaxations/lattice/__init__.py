"""The lattice relaxation of a day: dual decomposition into a knapsack for each period and a path for each unit.

docs/methods/lattice.md has the argument. A slot is one unit in one period.
"""
