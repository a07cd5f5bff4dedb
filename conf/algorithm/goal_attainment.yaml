# Minimise γ subject to f − weight × γ ≤ goal for cost and for emission, by sequential quadratic programming.
name: goal_attainment
cost_goal: null  # by default the least cost
emission_goal: null  # by default the least emission
cost_weight: null  # 0 makes the goal a hard limit; by default the range of the cost
emission_weight: null  # 0 makes the goal a hard limit; by default the range of the emission
start: null  # the first output of every unit; by default, the same share of each unit's range
