"""The named sets of right-hand sides, ranges and bounds in an MPS file."""

from dataclasses import dataclass, field

from cat.problems.generic.text_file import TextFile


@dataclass(eq=False)
class Sets:
    """The first set of each section is the model's, and the others are alternatives to it."""

    file: TextFile
    first: dict[str, str] = field(default_factory=dict)
    others: set[str] = field(default_factory=set)
    _last: dict[str, str] = field(default_factory=dict)

    def counts(self, title: str, name: str, line: int) -> bool:
        """A line without a name goes on with the set of the line before it."""
        if not (name := name or self._last.get(title, "")):
            return True
        self._last[title] = name
        if (first := self.first.setdefault(title, name)) != name:
            cause = f'{title} has several sets. We take the first, "{{}}", and leave out this line of "{{}}"; '
            self.file.note(line, cause + "some readers take all.", first, name)
            self.others.add(name)
        return first == name
