"""Unit commitment: the methods for a program with statuses. `strategy.py` has their order."""
