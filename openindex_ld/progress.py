"""The interface through which long-running work reports its progress to a front end."""


class Progress:
    """Receives progress reports and ignores them. A front end overrides what it shows."""

    def stage(self, name: str, total: int | None) -> None:
        """A stage begins. `total` is in the units of `advance`, if it is known."""

    def advance(self, amount: int) -> None:
        pass

    def note(self, message: str) -> None:
        pass
