"""Decodes files and splits them into cells, and parses the numbers, formulas and units of measure in those cells."""
