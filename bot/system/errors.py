"""The one error that is shown to the operator as a message, with no traceback."""


class EpiBoletimError(Exception):
    """Names the cause and, where there is one, the remedy."""

    def __init__(self, message: str, *, permanent: bool = True) -> None:
        super().__init__(message)
        self.permanent = permanent  # False: trying again later may work
