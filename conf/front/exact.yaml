# The reference front: the exact solver under a series of emission caps.
name: exact
points: 21  # the size of the front
