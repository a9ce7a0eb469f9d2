"""The text and HTML reports of the commands that need no bus."""
