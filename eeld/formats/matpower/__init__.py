"""Reads a MATPOWER case into a System."""
