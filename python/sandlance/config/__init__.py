"""The config file: reading it, its common sections, and the notation for priors."""
