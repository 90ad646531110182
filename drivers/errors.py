"""The errors of this package. Their messages name the cause and are fit to show as they are."""


class InstrumentError(Exception):
    """An instrument cannot be reached, is the wrong one, refused a command or made no sense."""


class FileFormatError(ValueError):
    """A file cannot be read, or only by guessing."""
