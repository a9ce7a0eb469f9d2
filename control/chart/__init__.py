"""The chart: land, depths, traffic schemes, passages, ice, areas and ports, and routes over them.

It takes positions, and knows nothing of orders or plans. `waters.Waters` is the chart as it applies
to one ship. `sea_route` finds a way through it, `conditions` describes legs, and `check` walks a
plan against it.
"""
