"""From a file's bytes to text and values: archives, encodings, JSON and TOML."""
