"""The convex relaxation, which solves a convex problem outright and gives every other its first multipliers."""
