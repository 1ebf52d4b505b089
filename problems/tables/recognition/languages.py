"""The German, French and Spanish words of titles and headers, and the short forms of databases, in English."""

from functools import lru_cache

_IN_ENGLISH = {
    "site": "standort standorte sitio sitios",
    "plant": "plnt werk werke fabrik fabriken usine usines planta plantas fábrica fábricas",
    "warehouse": "lager läger entrepôt entrepôts entrepot dépôt dépôts almacén almacenes almacen bodega bodegas",
    "customer": "kunde kunden cliente clientes filiale filialen magasin magasins tienda tiendas",
    "vendor": "lieferant lieferanten fournisseur fournisseurs proveedor proveedores",
    "product": "produkt produkte artikel produit produits producto productos",
    "order": "ord auftrag aufträge commande commandes pedido pedidos",
    "demand": "dmd bedarf bedarfe nachfrage absatz demande demanda",
    "quantity": "menge mengen quantité cantidad",
    "capacity": "cpcty kapazität kapazitäten kapazitaet capacité capacite capacidad",
    "cost": "cst kosten coût coûts cout costo costos coste costes",
    "fixed": "fxd fixe fixes fijo fijos",
    "fixed cost": "fixkosten",
    "rent": "miete loyer alquiler",
    "handling": "hndl hndlg hdlg umschlag manutention manejo",
    "production": "produktion herstell producción",
    "freight": "frt fracht frachten fret flete fletes",
    "transport": "transporte",
    "rate": "satz sätze tarif tarife tarifa tarifas",
    "price": "preis preise prix precio precios",
    "distance": "entfernung entfernungen distanz distanzen distancia distancias",
    "origin": "von origine origen",
    "destination": "nach ziel destino",
    "city": "ort stadt ville ciudad",
    "state": "bundesland provincia",
    "country": "pays país",
    "zip": "plz postleitzahl",
    "latitude": "breitengrad latitud",
    "longitude": "längengrad longitud",
    "type": "typ tipo",
    "assumption": "annahmen einstellungen hypothèses paramètres supuestos parámetros",
    "value": "wert valeur valor",
    "period": "periode période periodo",
    "year": "jahr jahres année año",
    "annual": "jährlich jährliche annuel annuelle anual",
    "month": "monat mois mes",
    "week": "woche semaine semana",
    "unit": "stück stk einheit unité unités unidad unidades unitaire unitario",
    "pallet": "palette paletten palettes palet palets",
    "tonne": "tonnen tonelada toneladas",
    "per": "pro je par por",
    "of": "de du des der del",
    "code": "cd",
    "name": "nm",
    "date": "dt datum fecha",
    "location": "loc locn",
    "throughput": "thruput thrpt durchsatz",
}
_ENGLISH = {word: english.split() for english, words in _IN_ENGLISH.items() for word in words.split()}
_IN_COMPOUNDS = _ENGLISH | {word: [word] for word in ("transport", "name", "matrix", "handling", "max")}
_IN_COMPOUNDS |= {"jahres": ["annual"], "monats": ["monthly"], "nummer": ["number"], "liste": []}


@lru_cache(maxsize=8192)
def in_english(word: str) -> tuple[str, ...]:
    """A word that is not known stays as it is. German joins two into one, as in Lagerstandort."""
    if word in _ENGLISH:
        return (*_ENGLISH[word],)
    for cut in range(3, min(len(word) - 3, 15)):
        for first in (word[:cut], word[:cut].removesuffix("s")):
            if first in _IN_COMPOUNDS and word[cut:] in _IN_COMPOUNDS:
                return (*_IN_COMPOUNDS[first], *_IN_COMPOUNDS[word[cut:]])
    return (word,)
