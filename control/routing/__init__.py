"""Searching for the route, and deciding when to search again."""
