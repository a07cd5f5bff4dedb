"""The LP relaxation, in which each variable is a convex combination of the ends of its pieces."""
