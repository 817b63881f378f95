"""What the user said about a file, and the doubts that arise while it is read."""

from dataclasses import dataclass, field

from npradar.files.forms import listed


@dataclass(frozen=True)
class Request:
    """One call of a reader."""

    is_clutter: bool
    variables: list[str]
    sample_type: str  # of raw samples, or ""
    roles: list[str]  # as stated, or none
    doubts: list[str] = field(default_factory=list)  # each becomes a warning

    @property
    def form_flag(self) -> str:
        return "--clutter-as" if self.is_clutter else "--as"

    @property
    def variable_flag(self) -> str:
        return "--clutter-variable" if self.is_clutter else "--variable"

    def flags(self, *forms: str) -> str:
        """The flags that would state each of the forms."""
        return listed([f"{self.form_flag} {form}" for form in forms], "or")
