"""Double-ended, hybrid and unmetered ships, behind one protocol."""
