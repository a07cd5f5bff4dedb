# Your own algorithm: algorithm=file algorithm.path=my_algorithm.py, and +algorithm.OPTION=VALUE for its options.
name: file
path: ???
