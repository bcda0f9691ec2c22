"""The one error that the library raises for bad input."""

Path = tuple[str | int, ...]


class InvalidProblemError(ValueError):
    """An input that breaks a rule. `path` locates it and `detail` says what to change."""

    def __init__(self, path: Path, detail: str) -> None:
        super().__init__(path, detail)
        self.path = path
        self.detail = detail

    def under(self, *prefix: str | int) -> "InvalidProblemError":
        return InvalidProblemError((*prefix, *self.path), self.detail)

    def __str__(self) -> str:
        steps = (f"[{step}]" if isinstance(step, int) else f".{step}" for step in self.path)
        return f"{''.join(steps).lstrip('.')}: {self.detail}"
