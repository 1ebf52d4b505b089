"""Chooses among the headers that may mean one column, and asks where it cannot."""

from cat.problems.tables.account import quoted
from cat.problems.tables.mapping.toml_file import line
from cat.problems.tables.recognition.drafts import Draft
from cat.problems.tables.recognition.headers import Options, options_for, required_of
from cat.problems.tables.recognition.labels import label_of
from cat.problems.tables.recognition.layout import Found
from cat.problems.tables.recognition.vocabulary import LOOSE, OWN, USUAL, Vocabulary, mentions
from cat.problems.tables.schema import Content

_ADDED = ("fixed_cost", "unit_cost")
"""Planners may give these in parts, such as rent and labour."""


def drafted(found: Found, table: str, vocabulary: Vocabulary, is_own: bool) -> Draft:
    options, draft = options_for(found, table, vocabulary, True), Draft.of(found, table, {}, is_own=is_own)
    columns, headers = vocabulary.columns(table), found.block.headers
    ours = {name for name, found in options.items() if found[0][0] == OWN}
    is_ours = is_own and bool(ours) and required_of(table, vocabulary) <= ours
    options = _beside_our_headers(options, draft, vocabulary) if is_ours else options
    for name in sorted(options, key=lambda name: (options[name][0][0], [*columns].index(name))):
        taken = () if columns[name].required else draft.places.values()  # a city may be the name too
        if not (free := [(rank, place) for rank, place in options[name] if place not in taken]):
            continue
        rank, place = free[0]
        rivals = [other for own, other in free if own == rank]
        others = [
            one
            for one in options
            if one != name and (rank, place) in options[one] and columns[one].content is Content.NUMBER
        ]
        if name in _ADDED and not is_ours and not others:
            rivals += [other for own, other in free if own == LOOSE != rank and other not in found.by_contents.values()]
            place, rivals = _the_total(found, rivals) or (place, rivals)
        if rank == OWN and sum(own == OWN for own, _ in free) > 1:
            draft.ask("this column is there twice.", line("columns", {name: found.block.header(place)}), place)
        elif columns[name].content is Content.NUMBER and (len(rivals) > 1 or others):
            if is_ours:
                continue
            settling = line("columns", {name: found.block.header(place)})
            if others:
                cause = f"this may be {name} or {others[0]}. Say in the header what it is for: a year, or a unit."
            else:
                cause = f"{quoted(headers[one] for one in rivals)} may each be {name}."
            if name in _ADDED and not others:
                draft.added += [(name, one) for one in rivals if one != place]
                settling += " for one alone. The guessed mapping adds them up, by a [[table]] with add = true for each."
            draft.ask(cause, settling, place)
        elif len(rivals) > 1:
            place = min(rivals, key=lambda one: (found.holds_numbers(one), draft.repeats([one])))
        draft.read(name, place)
    draft.feed.columns = dict(sorted(draft.feed.columns.items(), key=lambda item: draft.places[item[0]]))
    return draft


def _beside_our_headers(options: Options, draft: Draft, vocabulary: Vocabulary) -> Options:
    """Our header means our column alone. A vague one, such as "Remarks", is a key only if the rows need another."""
    ours = {name: found[0][1] for name, found in options.items() if found[0][0] == OWN}
    keys = vocabulary.tables[draft.table].keys
    vague = [key for key in keys if key in options and options[key][0][0] > USUAL]
    first = min(draft.block.headers, default=0)
    if vague and not draft.repeats([ours[key] for key in keys if key in ours]):
        options = {name: one for name, one in options.items() if name not in vague or one[0][1] == first}
    free = {
        name: [(rank, place) for rank, place in found if name in ours or place not in ours.values()]
        for name, found in options.items()
    }
    return {name: found for name, found in free.items() if found}


def _the_total(found: Found, places: list[int]) -> tuple[int, list[int]] | None:
    """The column that is the sum of the others, as its header says."""
    for place in (place for place in places if len(places) > 1 and mentions(found.block.headers[place], "total")):
        rest = [one for one in found.block.headers if one != place and label_of(found.block.headers[one]).is_cost]
        if any(found.is_sum(place, parts) for parts in ([one for one in places if one != place], rest)):
            return place, [place]
    return None
