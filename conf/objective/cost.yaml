# Fuel cost alone.
name: cost
