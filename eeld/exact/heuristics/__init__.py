"""Primal heuristics, which look for better schedules and prove nothing."""
