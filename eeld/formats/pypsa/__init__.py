"""Reads a folder of CSV files, as PyPSA 1.4 exports it, into a System. PyPSA itself is not needed."""
