"""What every log reader shares: the user's map of columns, units, and rows in time order."""
