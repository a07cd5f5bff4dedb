# Emission alone.
name: emission
