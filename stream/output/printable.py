"""Users' text, made fit for a terminal."""


def printable(text: str) -> str:
    """Control characters are spelt out, so that a name can't drive the terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
