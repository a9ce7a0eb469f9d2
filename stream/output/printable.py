"""Makes users' text safe to print in a terminal."""


def printable(text: str) -> str:
    """`text` with its control characters escaped, so that it can't drive the terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
