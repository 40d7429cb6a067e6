"""`sandlance evaluate`: harvest rules in closed loop."""
