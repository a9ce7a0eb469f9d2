"""The Matplotlib figures that several reports share."""
