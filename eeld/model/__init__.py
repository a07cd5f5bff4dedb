"""Systems, objectives, problems, the evaluator and repair."""
