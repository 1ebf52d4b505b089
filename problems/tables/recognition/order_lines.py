"""Recognises order lines, which are summed."""

import re

from cat.problems.tables import cells, periods
from cat.problems.tables.mapping.toml_file import line
from cat.problems.tables.recognition import vocabulary as words
from cat.problems.tables.recognition.drafts import Draft
from cat.problems.tables.recognition.headers import TIME_KEYS
from cat.problems.tables.recognition.vocabulary import Vocabulary, mentions


def are_order_lines(draft: Draft, called: list[str], vocabulary: Vocabulary) -> bool:
    if any(mentions(text, words.ORDERS) for text in called[:2]):
        return True
    others = [text for place, text in draft.block.headers.items() if place not in draft.places.values()]
    keys = [place for name, place in draft.places.items() if name in vocabulary.tables[draft.table].keys]
    if not any(mentions(text, f"{words.ORDERS}, date, po, so, line, document") for text in others) or not draft.repeats(
        keys
    ):
        return False
    time_key = next((key for key in TIME_KEYS if key in vocabulary.columns(draft.table)), "")
    if time_key in draft.places or any(mentions(text, words.ORDERS) for text in others):
        return True
    for place in (place for place, text in draft.block.headers.items() if mentions(text, "date")):
        moments = [periods.moment(cells.name(cell)) for cell in draft.found.cells_at(place)]
        if all(one and one.step == "month" for one in moments) and not draft.repeats([*keys, place]):
            draft.read(time_key, place)  # a forecast by the first day of each month
            return False
    return True


def sum_order_lines(draft: Draft) -> None:
    draft.feed.sum = True
    if "price" in draft.places:  # what was once paid does not make it a study of profit
        draft.drop("price")
    for place, text in draft.block.headers.items():
        if mentions(text, "status, cancelled, canceled") and place not in draft.places.values():
            states = [cells.name(cell) for cell in draft.block.column(place).used().values]
            if void := [state for state in states if re.match("cancel|void|reject|delet", state, re.IGNORECASE)]:
                cause = f'lines that are "{void[0]}" may not count as demand.'
                draft.ask(cause, line("where", {draft.block.header(place): {"not": void}}), place)
