"""The planning problem: route plans, their simulation, seakeeping limits and the cost."""
