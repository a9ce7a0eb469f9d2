"""A simulated ship, her weather and a forecast centre, for closed-loop runs of the service."""
