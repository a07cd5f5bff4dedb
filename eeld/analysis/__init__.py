"""Fronts, audits and statistics."""
