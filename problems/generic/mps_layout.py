"""The layout of an MPS file: its sections, its comments, and the fields of a line in the free or the fixed format."""

import re
from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass, replace

from cat.problems.generic.draft import INDICATORS, QUADRATIC, SOS
from cat.problems.generic.text_file import TextFile, is_number

SENSE_TITLES = ("OBJSENSE", "OBJSENS", "OBJSENCE")
ROW_TITLES = ("ROWS", "LAZYCONS", "USERCUTS")
UNSUPPORTED = {
    **dict.fromkeys(("QUADOBJ", "QUADS", "QMATRIX", "QSECTION", "QCMATRIX", "CSECTION"), QUADRATIC),
    **dict.fromkeys(("SOS", "SETS"), SOS),
    "INDICATORS": INDICATORS,
    **{
        title: f"the section {title} is not supported."
        for title in ("GENCONS", "PWLOBJ", "PWLNAM", "PWLCON", "SCENARIOS", "DELAYEDROWS", "MODELCUTS")
    },
}
TITLES = ("NAME", *SENSE_TITLES, "OBJNAME", *ROW_TITLES, "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA", *UNSUPPORTED)
_LIKE_A_TITLE = re.compile(rf"\n[ \t]*+(?:{'|'.join(TITLES)})(?!\S).*", re.IGNORECASE | re.ASCII)
_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 38), (39, 47), (49, 72))
_GAPS = ((0, 1), (3, 4), (12, 14), (22, 24), (38, 39), (47, 49))


@dataclass(frozen=True)
class Section:
    title: str
    argument: str
    """The rest of the title's line."""
    line: int
    body: str = ""
    """From the end of the title's line on."""

    def lines(self) -> Iterator[tuple[int, str]]:
        """With their numbers, and without blank lines and the comments that start at the margin."""
        numbered = enumerate(self.body.split("\n"), start=self.line)
        return ((line, text) for line, text in numbered if text and text[0] != "*" and not text.isspace())


def sections_of(file: TextFile) -> list[Section]:
    """Up to ENDATA. The first has no title, and holds what comes before all others."""
    text, start, found = "\n" + file.text, 0, [Section("", "", 0)]
    has_rows = False
    for match in _LIKE_A_TITLE.finditer(text):
        words, last = uncommented(file.split(match[0])), found[-1]
        if last.title == "OBJNAME" and not last.argument and match[0][1].isspace() and match.start() == start:
            continue
        if _is_title(words, not match[0][1].isspace(), last.title, has_rows):
            found[-1] = replace(last, body=text[start : match.start()])
            found.append(Section(words[0].upper(), " ".join(words[1:]), last.line + found[-1].body.count("\n") + 1))
            start, has_rows = match.end(), has_rows or found[-1].title == "ROWS"
    found[-1] = replace(found[-1], body=text[start:])
    end = next((place for place, section in enumerate(found) if section.title == "ENDATA"), None)
    if end is None:
        raise file.fault("the file ends without ENDATA: it is cut off, or not an MPS file.", file.last_line)
    for section in found:
        _refuse_unsupported(section, file)
    if late := [section for section in found[end:] if section.title != "ENDATA"]:
        file.note(late[0].line, "{} comes after ENDATA, so we leave it out.", late[0].title)
    return [section for section in found[:end] if section.title not in UNSUPPORTED]


def _is_title(words: list[str], at_margin: bool, current: str, has_rows: bool) -> bool:
    """Titles may be indented and data may be at the margin, so the number of words decides."""
    title = words[0].upper()
    if title == "NAME" or not has_rows:
        return not has_rows
    if len(words) == 1:
        return True
    if title in UNSUPPORTED and at_margin and not (len(words) in (3, 5) and is_number(words[-1])):
        return current not in ("RHS", "RANGES") or not is_number(words[-1])
    is_named = len(words) == 2 and not is_number(words[1]) and title != current
    return is_named and (at_margin or title in (*SENSE_TITLES, "OBJNAME", *UNSUPPORTED))


def _refuse_unsupported(section: Section, file: TextFile) -> None:
    """An empty section does no harm, and nor does a quadratic term of zero."""
    if cause := UNSUPPORTED.get(section.title):
        for line, text in section.lines():
            words = file.split(text)
            if not (cause == QUADRATIC and len(words) == 3 and is_number(words[2]) and not file.number(words[2], line)):
                raise file.fault(f"{section.title}: {cause}" if section.title not in cause else cause, section.line)


def uncommented(words: list[str], names: Callable[[str], bool] = lambda word: False) -> list[str]:
    """A word that starts with $ or * starts a comment, unless it is a name."""
    return next((words[:at] for at, word in enumerate(words) if word[0] in "$*" and not names(word)), words)


def fixed_fields(text: str, names: Container[str] = ()) -> list[str] | None:
    """The six fields of the fixed format, or None if the line is not in it. Columns from 73 on are for remarks."""
    for start in (14, 39):
        if text[start : start + 1] == "$" and text[start : start + 8].strip() not in names:
            text = text[:start]
    # Some programs count the columns in bytes, and others in characters.
    for line, code in ((text, None), (text.encode().decode("latin-1"), "latin-1")):
        if "\t" not in line and not any(line[start:end].strip(" ") for start, end in _GAPS):
            fields = [line[start:end].strip(" ") for start, end in _FIELDS]
            return [one.encode(code).decode(errors="replace") for one in fields] if code else fields
    return None
