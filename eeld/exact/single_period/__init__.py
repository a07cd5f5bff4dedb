"""Compiled spatial branch and bound for one period. docs/methods/single-period.md states the method."""
