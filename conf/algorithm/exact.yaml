# The optimum with a proven lower bound and the marginal price, by Lagrangian branch and bound.
name: exact
tolerance: 1.0e-07  # the relative gap that counts as optimal
time_limit: 60.0  # seconds after which it returns its best dispatch and bound
node_limit: 10000000  # nodes after which it does the same
