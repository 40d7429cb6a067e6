"""The saved run, its summaries and its convergence diagnostics."""
