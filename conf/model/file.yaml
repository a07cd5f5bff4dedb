# Your own model: model=my_model.py, and +model.OPTION=VALUE for its options. See docs/models.md.
name: file
path: ???
