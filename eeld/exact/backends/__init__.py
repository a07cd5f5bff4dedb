"""The outside solvers, with one wrapper each: HiGHS for linear programs, and Clarabel for quadratic ones."""
