"""Recognises a list by the names in it, where its title and headers do not say what it is."""

from collections.abc import Iterator, Mapping, Sequence

from cat.problems.tables import cells
from cat.problems.tables.recognition.drafts import Context
from cat.problems.tables.recognition.headers import options_for
from cat.problems.tables.recognition.labels import COST_WORDS, label_of
from cat.problems.tables.recognition.layout import Found
from cat.problems.tables.recognition.matrices import LEVELS, WAREHOUSE
from cat.problems.tables.recognition.vocabulary import USUAL, Vocabulary

_OF_A_SITE = {"capacity", "fixed_cost", "unit_cost", "opening_cost"}
_OF_A_REPORT = {"total", "actual", "last", "current", "old", "previous", "baseline", "today"}


def with_needed_tables(tables: dict[Found, str], names: Sequence[str], vocabulary: Vocabulary) -> dict[Found, str]:
    """With no other sites, suppliers are the sites. With no other customers, so are markets, or depots with demand."""

    def lacks(*wanted: str) -> bool:
        return wanted[0] in vocabulary.tables and not {*wanted} & {*tables.values(), *names}

    def has_demand(found: Found) -> bool:
        return any(rank <= USUAL for rank, _ in options_for(found, "customers", vocabulary).get("demand", []))

    if lacks("sites"):
        tables = {found: "sites" if table == "vendors" else table for found, table in tables.items()}
    if lacks("customers", "demand"):
        sites = [found for found, table in tables.items() if table == "sites"]
        served = [found for found in sites if len(sites) > 1 and has_demand(found)]
        tables = {one: "customers" if table == "markets" or one in served else table for one, table in tables.items()}
    return tables


def by_contents(blocks: Sequence[Found], unknown: Sequence[Found], context: Context) -> Iterator[tuple[Found, str]]:
    """The tables of some unknown blocks. Places that it finds tell, at a second call, which way lanes go."""
    names = {found: dict(_names_in(found)) for found in blocks}
    for found in unknown:
        others = [other for other in blocks if other is not found]
        known = {name for other in others for own in names[other].values() for name in own}
        known |= {cells.skeleton(text) for other in others for text in other.block.headers.values()}
        shared = {place: own for place, own in names[found].items() if 3 * len(own & known) >= 2 * len(own)}
        if ends := _ends(found, shared, _beside_customers(others, names, context), context):
            if all(shared[place] & context.roles.keys() for place in ends.values()):
                found.by_contents.update(ends)
                yield found, "lanes"
        elif table := _list_of_places(found, shared, context):
            key = "site" if table == "sites" else "customer"
            named = [place for _, place in options_for(found, table, context.vocabulary).get(key, [])]
            found.by_contents.update({key: min(shared)} if shared and not {*named} & {*shared} else {})
            yield found, table


def _list_of_places(found: Found, shared: Mapping[int, set[str]], context: Context) -> str:
    """Its names must be known elsewhere, or have addresses: a list of trucks has capacities and costs too."""
    sites, demand = (options_for(found, table, context.vocabulary) for table in ("sites", "demand"))
    is_matrix = any(cells.skeleton(text) in context.roles for text in found.block.headers.values())
    if is_matrix or not (shared or {"latitude", "city", "zip"} & {*sites}):
        return ""
    names = shared[min(shared)] if shared else set()
    if names & context.products:
        return ""
    are_customers = bool(names) and all(context.roles.get(name) == {"customer"} for name in names)
    has_demand = any("demand" in draft.feed.ours or draft.table == "demand" for draft in context.lists)
    if "demand" in demand and not has_demand and not {"capacity", "fixed_cost"} & {*sites}:
        return "demand" if are_customers else "customers"
    return "sites" if _OF_A_SITE & {*sites} and not are_customers else ""


def may_matter(found: Found, context: Context) -> int | None:
    """In a block that is not read, the place of a cost or capacity that seems to be of sites or other places."""
    is_titled = context.vocabulary.titled(found.block.sheet.title).get("sites") == USUAL
    if is_titled or any(2 * len(own & context.roles.keys()) > len(own) for _, own in _names_in(found)):
        for place, text in found.block.headers.items():
            label = label_of(text)
            is_input = {*label.words} & {*COST_WORDS, "capacity"} and not {*label.words} & _OF_A_REPORT
            if is_input and not label.percent and found.cells_at(place) and found.holds_numbers(place):
                return place
    return None


def _names_in(found: Found) -> Iterator[tuple[int, set[str]]]:
    """The skeletons in each of the first columns of text."""
    for place in found.block.places[:12]:
        if not found.holds_numbers(place):
            texts = (cells.skeleton(cells.name(cell)) for cell in found.cells_at(place))
            if own := {text for text in texts if text and "total" not in text}:
                yield place, own


def _beside_customers(
    blocks: Sequence[Found], names: Mapping[Found, Mapping[int, set[str]]], context: Context
) -> set[str]:
    """The names in the blocks that name customers."""
    every = [{*map(cells.skeleton, one.block.headers.values())}.union(*names[one].values()) for one in blocks]
    return {name for own in every if any(context.roles.get(one) == {"customer"} for one in own) for name in own}


def _ends(found: Found, columns: Mapping[int, set[str]], delivering: set[str], context: Context) -> dict[str, int]:
    """Two columns of places, with a cost or a distance. Goods go downstream, or else from left to right."""
    options = options_for(found, "lanes", context.vocabulary)
    taken = {place for name in options if name not in ("origin", "destination") for _, place in options[name]}
    places = [place for place in columns if place not in taken]
    if len(places) != 2 or not {"unit_cost", "distance", "rate_per_km"} & {*options}:
        return {}
    pairs = {(row.get(places[0]), row.get(places[1])) for row in found.sample}
    if len(pairs) > 1 and len(pairs) == len(columns[places[0]]) == len(columns[places[1]]):
        return {}  # two names for each place

    def level(place: int) -> tuple[float, bool]:
        roles = [role for name in columns[place] for role in context.roles.get(name, ["site"])]
        return sum(LEVELS.get(role, WAREHOUSE) for role in roles) / len(roles), columns[place] <= delivering

    return dict(zip(("origin", "destination"), sorted(places, key=level), strict=True))
