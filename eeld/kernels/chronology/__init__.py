"""Repair of the chronological constraints: unit commitment, stored energy, and reserve that keeps to the ramps."""
