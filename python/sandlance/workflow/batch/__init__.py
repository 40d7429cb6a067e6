"""Many runs at once, for the trials and the checks."""
