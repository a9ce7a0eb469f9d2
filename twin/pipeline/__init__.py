"""What a twin does with each closed window, what it stores, and the state that it publishes."""
