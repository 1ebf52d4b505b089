"""Chooses among sheets that give the same table. One in our own shape comes first."""

import re
from collections.abc import Sequence

from cat.problems.tables import cells, periods
from cat.problems.tables.mapping.toml_file import line
from cat.problems.tables.recognition.drafts import Context, Draft
from cat.problems.tables.recognition.headers import ADDRESS, ITEM_KEYS, TIME_KEYS, options_for
from cat.problems.tables.settings import TWINS


def chosen(drafts: Sequence[Draft], context: Context) -> list[Draft]:
    _by_suffix(drafts, context)
    _match_keys(drafts, context)
    main, kept = [draft for draft in drafts if not draft.is_companion], list[Draft]()
    for draft in main:
        if why := "" if draft.is_own else _objection(draft, main, context):
            if not any(other.found is draft.found and other is not draft and other.is_own for other in main):
                context.left_out(draft.block.sheet.source, f"{why}. A mapping can name it")
        else:
            kept.append(draft)
    kept += [one for one in drafts if one.is_companion and _is_wanted(one, kept)]
    _type_the_rest(kept, context)
    _ask_which_demand(kept)
    for draft in kept:
        _find_cities(draft, kept)
    return sorted(kept, key=drafts.index)


def _ends(draft: Draft, end: str) -> set[str]:
    """The skeletons of the names at this end of the lanes."""
    matrix, names = draft.feed.matrix, draft.names(end)
    if matrix and matrix.columns == end:
        names = [str(one) for one in matrix.headers or draft.block.headers.values()]
    elif matrix and matrix.rows == end:
        names = list(map(cells.name, draft.block.column(draft.block.first_place).used().values))
    return set(map(cells.skeleton, names)) - {""}


def _objection(draft: Draft, drafts: Sequence[Draft], context: Context) -> str:
    """Why a sheet that is not in our own shape is left out, if it is."""
    table, others = draft.table, [one for one in drafts if one.found is not draft.found]
    rivals = [one for one in others if one.is_own and one.table == table]
    lanes = [one for one in others if one.table == "lanes"]
    has_own_sites = any(one.is_own and one.table == "sites" for one in others)
    if "demand" in draft.feed.ours:
        rivals = [one for one in others if one.is_own and "demand" in one.feed.ours]
    if table in ("sites", "vendors") and has_own_sites and not (table == "vendors" and rivals):
        names = set(map(cells.skeleton, draft.names(table[:-1])))
        listed = {cells.skeleton(name) for one in rivals for name in one.names("site")}
        is_new = not names & listed and (not lanes or any(names & _ends(one, "origin") for one in lanes))
        adds = not {*draft.feed.ours} & {name for one in rivals for name in one.feed.ours} - {"site"}
        if is_new or (table == "sites" and names <= listed and adds):
            return ""
        return f"{rivals[0].block.sheet.source} has the sites" if names & listed else "no lane leaves its places"
    if table == "lanes" and not {"unit_cost", "distance", "rate_per_km"} & {*draft.feed.ours} and lanes + rivals:
        return "it has no cost or distance"
    if table == "lanes" and rivals:
        is_bare = not any({"unit_cost", "distance"} & {*one.feed.ours} for one in rivals)
        is_apart = not any(_ends(draft, "origin") & _ends(one, "origin") for one in rivals)
        rivals = [] if is_bare or is_apart else rivals
    if rivals and not draft.feed.cells and draft.feed.source:
        return f"{rivals[0].block.sheet.source} has the {table}"
    uses_distance = context.settings & {*TWINS, "max_distance_km"} or any(
        "rate_per_km" in one.feed.ours for one in drafts
    )
    if table == "lanes" and "unit_cost" not in draft.feed.ours and not uses_distance:
        priced = [one for one in lanes if "unit_cost" in one.feed.ours]
        if any(_ends(draft, "origin") & _ends(one, "origin") for one in priced):
            return "the lanes have costs, and no rate prices a distance"
    named = {name for one in others if one.table in ("customers", "demand", "products") for name in one.feed.ours}
    if table in ("products", "parts", "bill_of_materials", "inventory") and not named & {*ITEM_KEYS}:
        return "demand names no product"
    if table == "periods" and not named & {*TIME_KEYS}:
        return "demand names no period"
    return ""


def _is_wanted(companion: Draft, kept: Sequence[Draft]) -> bool:
    """It adds a table, or where places are."""
    if not any(one.found is companion.found for one in kept):
        return False
    rivals = [one for one in kept if one.table == companion.table and not companion.feed.add]
    if companion.table == "means":
        return not rivals and not any(one.is_own and one.found is companion.found for one in kept)
    if companion.table == "customers" and rivals:
        return bool({*ADDRESS} & {*companion.places}) and not any({*ADDRESS} & {*one.places} for one in rivals)
    return not rivals


def _by_suffix(drafts: Sequence[Draft], context: Context) -> None:
    """Sheets such as "Demand 2026" and "Demand 2027" are for a period each, or for a product."""
    for table in {draft.table for draft in drafts} & {"demand", "customers", "lanes"}:
        own = [draft for draft in drafts if draft.table == table and not draft.is_companion]
        titles = [re.split(r"[\s_]+|-(?=\D)", draft.block.sheet.title) for draft in own]
        if len({tuple(words) for words in titles}) < 2:
            continue
        rests = [
            " ".join(word for word in words if not all(word in other for other in titles) or word.isdecimal())
            for words in titles
        ]
        is_time = all(map(periods.moment, rests))
        if is_time or all(cells.skeleton(rest) in context.products for rest in rests):
            keys = [
                key for key in context.vocabulary.tables[table].keys if key in (TIME_KEYS if is_time else ITEM_KEYS)
            ]
            for draft, rest in zip(own, rests, strict=True):
                draft.feed.constants |= {key: rest for key in keys if key not in draft.feed.ours}


def _match_keys(drafts: Sequence[Draft], context: Context) -> None:
    """Of an ID and a name, the key is the one that other tables use."""
    for draft in drafts:
        key = {"sites": "site", "customers": "customer", "vendors": "vendor", "products": "product"}.get(
            draft.table, ""
        )
        if key not in draft.places or (draft.is_own and cells.heading(str(draft.feed.columns[key])) == key):
            continue
        places = [place for _, place in options_for(draft.found, draft.table, context.vocabulary).get(key, [])]
        if len(places) < 2:
            continue
        others = [one for one in drafts if one.found is not draft.found and one.table != draft.table]
        used = {name for one in others for end in (key, "origin", "destination") for name in _ends(one, end)}
        counts = {
            place: sum(cells.skeleton(cells.name(one)) in used for one in draft.found.cells_at(place))
            for place in places
        }
        old, best = draft.places[key], max(places, key=counts.__getitem__)
        for one in drafts if counts[best] > counts.get(old, 0) else ():
            if one.found is draft.found and one.places.get(key) == old:
                one.read(key, best)


def _type_the_rest(drafts: Sequence[Draft], context: Context) -> None:
    """Beside a list of plants, a list of other sites holds the warehouses."""
    kind, lists = context.vocabulary.type_column, [draft for draft in drafts if draft.table == "sites"]
    plants = {
        cells.skeleton(name) for one in lists if one.feed.constants.get(kind) == "plant" for name in one.names("site")
    }
    for draft in lists if plants else ():
        names = set(map(cells.skeleton, draft.names("site"))) - {"total", "grandtotal"}
        if not {kind, "activity"} & {*draft.feed.ours} and not names & plants:
            draft.feed.constants[kind] = "warehouse"


def _ask_which_demand(drafts: Sequence[Draft]) -> None:
    """Rows with different keys would override each other, and not be found to differ."""
    giving = [draft for draft in drafts if "demand" in draft.feed.ours]
    for draft in giving[1:]:
        first = giving[0]
        is_alike = draft.table == first.table and {*draft.feed.ours} & {*ITEM_KEYS, *TIME_KEYS} == {
            *first.feed.ours
        } & {*ITEM_KEYS, *TIME_KEYS}
        if draft.found is not first.found and not is_alike and not (draft.is_own and first.is_own):
            cause = f"{first.block.sheet.source} gives demand too."
            draft.ask(cause, f"{line('to', draft.table)} for one of the two, and no demand for the other.")


def _find_cities(draft: Draft, drafts: Sequence[Draft]) -> None:
    """A place with no address but its state, or with a name such as "Dallas, TX", is called after its city."""
    key = draft.table[:-1]
    if draft.table not in ("sites", "customers", "vendors") or key not in draft.places:
        return
    if {"latitude", "city", "zip"} & {*draft.places}:
        return
    has_lanes = any(one.table in ("lanes", "routes") for one in drafts)
    is_placed = any(
        {"latitude", "city", "zip"} & {*one.places}
        for one in drafts
        if one.table == draft.table and set(one.names(key)) & set(draft.names(key))
    )
    names = draft.names(key)
    has_state = {"state", "country"} & {*draft.places} or 2 * sum("," in name for name in names) > len(names)
    if has_state and not has_lanes and not is_placed:
        draft.read("city", draft.places[key])
