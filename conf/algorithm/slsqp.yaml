# Sequential quadratic programming on the objective. Local: it stops in the first valley of a rippled cost.
name: slsqp
start: null  # the first output of every unit; by default, the same share of each unit's range
