"""The one program behind every solver: variables, cost pieces, rows, and the Lagrangian bound on them."""
