"""MLflow stores: an SQLite file written in place, or any other through MLflow's client."""
