"""From a frame of runs to tables, figures and a page. Nothing here solves."""
