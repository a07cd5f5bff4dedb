"""Branch and bound for one period."""
