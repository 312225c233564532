"""Text from a file, made harmless for a terminal, a table or XML."""


def printable(text: str) -> str:
    """Control characters and line ends become escapes that can be seen."""
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)
