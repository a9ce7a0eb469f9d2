"""Writes for people: logs, text for a terminal, and HTML documents."""
