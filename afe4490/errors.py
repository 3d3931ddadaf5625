"""Errors, sorted by what the caller can do about them."""


class SensorError(Exception):
    """A sensor has failed. The message gives the cause and the next step; `code` is a stable name for programs."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return self.message


class BadSettingError(SensorError):
    """A URL or setting is wrong. Trying again unchanged cannot help."""


class CannotStartError(SensorError):
    """The sensor could not be opened or programmed. Wiring, permissions or power need attention."""


class StreamFailedError(SensorError):
    """The sensor stopped while running. Opening it again may help."""
