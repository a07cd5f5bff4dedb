"""Relaxations. Each says whether it `applies` to a program, and gives the `bound` of a node of the tree."""
