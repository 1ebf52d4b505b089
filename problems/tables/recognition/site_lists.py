"""What a list of sites says of their types and statuses."""

from collections.abc import Iterator

from cat.problems.tables import cells
from cat.problems.tables.mapping.toml_file import line
from cat.problems.tables.recognition import vocabulary as words
from cat.problems.tables.recognition.columns import drafted
from cat.problems.tables.recognition.drafts import Context, Draft
from cat.problems.tables.recognition.headers import STATUS_WORDS, is_valid
from cat.problems.tables.recognition.labels import label_of
from cat.problems.tables.recognition.vocabulary import mentions
from cat.problems.tables.schema import Column


def read_statuses(draft: Draft, context: Context) -> None:
    if (
        "status" not in draft.places
        or "in_place" in draft.places
        or "in_place" not in context.vocabulary.columns("sites")
    ):
        return
    place, column = draft.places["status"], context.vocabulary.columns("sites")["status"]
    meanings = {state: STATUS_WORDS.get(cells.heading(state)) for state in draft.names("status")}
    known = {state: meaning for state, meaning in meanings.items() if meaning}
    if all(is_valid(state, column) for state in known):
        return
    draft.read("in_place", place)
    draft.feed.rename["status"] = {state: status for state, (status, _) in known.items()}
    draft.feed.rename["in_place"] = {state: bool(meaning and meaning[1]) for state, meaning in meanings.items()}
    if existing := [state for state, meaning in known.items() if meaning == ("optional", True)]:
        cause = f'a site that is "{existing[0]}" is in place, and may close. To keep it open, write in the mapping: '
        cause += line("rename", {"status": draft.feed.rename["status"] | dict.fromkeys(existing, "open")})
        context.account.warn(f"{draft.block.sheet.source}: {cause}")


def by_type(draft: Draft, called: list[str], context: Context) -> Iterator[Draft]:
    """The type of site comes from a column, or from a title. One list may hold the customers and vendors too."""
    vocabulary, kind = context.vocabulary, context.vocabulary.type_column
    if kind not in draft.places:
        for text in [*called, draft.block.headers.get(draft.places.get("site", -1), "")]:
            if found := _types_in(text, vocabulary.columns("sites")[kind]):
                draft.feed.constants |= {kind: found.pop()} if len(found) == 1 and not _is_ours(draft) else {}
                break
        yield draft
        return
    header, texts = draft.block.header(draft.places[kind]), draft.names(kind)
    outsiders: list[str] = []
    for table, listed in [("customers", f"{words.CUSTOMERS}, market, demand"), ("vendors", words.VENDORS)]:
        own = [
            text for text in texts if mentions(text, listed) and not _types_in(text, vocabulary.columns("sites")[kind])
        ]
        if own and table in vocabulary.tables:
            other = drafted(draft.found, table, vocabulary, False)
            other.read(vocabulary.tables[table].keys[0], draft.places["site"])
            other.feed.where[header] = [*own]
            outsiders += own
            yield other
    if outsiders:
        draft.feed.where[header] = [text for text in texts if text not in outsiders]
    yield draft


def _is_ours(draft: Draft) -> bool:
    """A table in our own shape says all that it means in its columns."""
    return draft.is_own and cells.heading(str(draft.feed.columns.get("site"))) == "site"


def _types_in(text: str, column: Column) -> set[str]:
    found = {"plant"} if mentions(text, words.PLANTS) else set()
    found |= {"warehouse"} if mentions(text, words.WAREHOUSES) else set()
    meant = {column.choice(word) for word in label_of(text).words if "disassembly" in column.synonyms.values()}
    return found | (meant & {"disassembly"})
