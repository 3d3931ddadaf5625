"""The one way in which an upload fails."""

from edge.messages import Message, joined


class NotSentError(Exception):
    """Why records did not reach the server.

    `problem` is in our words, and may be logged. `explanation` is the server's, which may quote the record, and so is
    shown only to operators. A `refused` record is set aside; after any other failure the server is tried again, in no
    less than `wait_s`.
    """

    def __init__(self, problem: str, explanation: str = "", *, refused: bool = False, wait_s: float = 0) -> None:
        super().__init__(problem)
        self.problem, self.explanation, self.refused, self.wait_s = problem, explanation, refused, wait_s

    @property
    def in_full(self) -> str:
        return (
            joined(self.problem, Message("upload.said", explanation=self.explanation))
            if self.explanation
            else self.problem
        )
