"""The fleet page's requests that write to the bus, quote a voyage or give a download."""
