"""An experiment as one file: its export, its import and its reproduction. docs/bundles.md has the format."""
