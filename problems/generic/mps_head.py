"""What an MPS file says of its objective: the sense, and which row it is."""

import re

from cat.problems.generic.mps_layout import SENSE_TITLES, Section, uncommented
from cat.problems.generic.text_file import TextFile

_SENSE = re.compile(r"(MAX|MIN)(?:IMI[SZ]E|IMUM|IMI[SZ]ATION)?", re.IGNORECASE)
_COMMENT = re.compile(r"^\*[ \t]*SENSE[ \t]*:[ \t]*MAX", re.IGNORECASE | re.MULTILINE)


def says_maximise(sections: list[Section], file: TextFile) -> bool:
    """By OBJSENSE, or else by the comment that PuLP writes in its place."""
    senses, head = list[tuple[int, bool]](), [section for section in sections if section.title in ("", "NAME")]
    for section in [*head, *(section for section in sections if section.title in SENSE_TITLES)]:
        is_head = section.title not in SENSE_TITLES
        if not (said := _said(section, file, with_argument=not is_head)) and not is_head:
            file.note(section.line, "OBJSENSE is empty, and says nothing.")
        for line, text in said:
            if match := _SENSE.fullmatch(text):
                senses.append((line, match[1].upper() == "MAX"))
            elif is_head and not text.upper().startswith(("OBJSENS", "OBJNAME")):
                file.note(line, '"{}" is in no section, so we leave it out.', text[:40])
            else:
                raise file.fault(f'expected OBJSENSE and MAX or MIN, not "{text[:40]}".', line)
    for line, is_max in senses:
        if is_max != senses[0][1]:
            raise file.fault("the file gives both senses of the objective.", line)
    for section in head:
        if (comment := _COMMENT.search(section.body)) and not (senses and senses[0][1]):
            line = section.line + section.body.count("\n", 0, comment.start())
            if not senses:
                file.note(line, "we maximise, as the comment *SENSE says. Most readers pass over it, and minimise.")
                return True
            file.note(line, "the comment *SENSE says to maximise. We minimise, as OBJSENSE says.")
    return bool(senses) and senses[0][1]


def objective_name(sections: list[Section], file: TextFile) -> tuple[str, int]:
    """By OBJNAME, with its line. That is 0 if the file has none."""
    said = [one for section in sections if section.title == "OBJNAME" for one in _said(section, file)]
    if len(said) > 1:
        raise file.fault("OBJNAME takes the name of one row.", said[1][0])
    return (said[0][1], said[0][0]) if said else ("", 0)


def _said(section: Section, file: TextFile, with_argument: bool = True) -> list[tuple[int, str]]:
    lines = [(line, " ".join(uncommented(file.split(text)))) for line, text in section.lines()]
    return [(line, text) for line, text in [(section.line, section.argument * with_argument), *lines] if text]
