"""Which runs a report shows, and under which names."""
