"""The business rules as their manual words them, in Pyomo, with plain big Ms. It shares no code with the product."""

from itertools import product

import pyomo.environ as pyo

from tests.support.alone import pyomo_optimum
from tests.support.ruled import COUNTRY, CUSTOMERS, DEPOTS, GOODS, PLANTS, REGION, SITES, VENDOR

BIG, PERIODS = 400, (1, 2, 3)
LANE = ("origin", "destination", "mean", "product")


def optimum(tables):
    return pyomo_optimum(Literal(tables).m)


def extensive_optimum(scenarios, risk_weight=0.0, risk_level=0.9):
    """Of one design for all `scenarios`, each a probability and its tables."""
    m, parts = pyo.ConcreteModel(), [(chance, Literal(tables)) for chance, tables in scenarios]
    m.rules, m.threshold, m.excess = pyo.ConstraintList(), pyo.Var(), pyo.VarList(bounds=(0, None))
    sign, cost = -1 if parts[0][1].for_profit else 1, risk_weight * m.threshold
    for number, (chance, part) in enumerate(parts):
        m.add_component(f"scenario_{number}", part.m)
        part.m.objective.deactivate()
        for own, first in zip(part.design, parts[0][1].design, strict=True) if number else ():
            m.rules.add(own == first)
        m.rules.add((excess := m.excess.add()) >= sign * part.m.objective.expr - m.threshold)
        cost += chance * ((1 - risk_weight) * sign * part.m.objective.expr + risk_weight * excess / (1 - risk_level))
    m.objective = pyo.Objective(expr=cost)
    return None if (found := pyomo_optimum(m)) is None else sign * found


def fits(row, **keys):
    return all(row.get(key) is None or str(row[key]).replace("Germany", "DE") == str(one) for key, one in keys.items())


def winner(rows, column, default=None, **keys):
    """The value of the row that names most."""
    rows = [row for row in rows if fits(row, **keys) and (column is None or row.get(column) is not None)]
    best = max(rows, key=lambda row: sum(row.get(key) is not None for key in keys), default=None)
    return default if best is None else best if column is None else best[column]


class Literal:
    def __init__(self, tables):
        self.m = m = pyo.ConcreteModel()
        m.rules, m.amounts, m.choices = (
            pyo.ConstraintList(),
            pyo.VarList(bounds=(0, None)),
            pyo.VarList(domain=pyo.Binary),
        )
        self.t, self.settings = lambda name: tables.get(name, []), tables["settings"]
        self.cycle = {int(row["period"]): row["cycle"] for row in tables["periods"]}
        self.for_profit = any("price" in row for row in tables["demand"])
        self.design = []
        self.site = {row["site"]: row for row in tables["sites"]}
        self.goods = {row["product"]: row for row in tables["products"]}
        self.paid = dict.fromkeys(product([*{*COUNTRY.values()}, None], PERIODS), 0)
        for part in (
            self.flows,
            self.sites,
            self.supply,
            self.demand,
            self.lanes,
            self.limits,
            self.emissions,
            self.borders,
        ):
            part()
        cost = sum(one / (1 + self.settings["discount_rate"]) ** t for (_, t), one in self.paid.items())
        m.objective = pyo.Objective(expr=-cost, sense=pyo.maximize) if self.for_profit else pyo.Objective(expr=cost)

    def add(self, rule):
        self.m.rules.add(rule)

    def decision(self):
        self.design.append(self.m.choices.add())
        return self.design[-1]

    def pay(self, place, t, amount):
        self.paid[COUNTRY.get(place), t] += amount

    def total(self, test=lambda arc: True, **keys):
        return self.nothing + sum(
            arc["x"] for arc in self.arcs if all(arc[k] == v for k, v in keys.items()) and test(arc)
        )

    def flows(self):
        self.nothing, self.arcs = self.m.amounts.add(), []
        self.add(self.nothing == 0)
        for (a, b, mean), p, t in product(
            sorted({tuple(row[k] for k in LANE[:3]) for row in self.t("lanes")}), GOODS, PERIODS
        ):
            keys = {"origin": a, "destination": b, "mean": mean, "product": p, "period": t}
            arc = keys | {
                name: winner(self.t("lanes"), name, **keys)
                for name in ("distance", "unit_cost", "emissions", "transit_periods")
            }
            arc["arrival"], arc["payer"] = t + (arc["transit_periods"] or 0), b if a == VENDOR else a
            if arc["arrival"] <= 3:
                self.arcs.append(arc | {"x": (x := self.m.amounts.add())})
                self.pay(
                    arc["payer"],
                    t,
                    x * (self.goods[p]["load"] * self.load_cost(arc) if arc["unit_cost"] is None else arc["unit_cost"]),
                )

    def load_cost(self, arc):
        rows = [
            row
            for row in self.t("freight_rates")
            if fits(row, mean=arc["mean"]) and row["from_distance"] <= arc["distance"]
        ]
        if not rows:
            return (
                winner(self.t("means"), "load_cost", 0, mean=arc["mean"])
                + self.settings["rate_per_km"] * arc["distance"]
            )
        row = max(rows, key=lambda row: row["from_distance"])
        return max(row.get("min_charge", 0), row.get("load_cost", 0) + row["rate"] * arc["distance"])

    def sites(self):
        new, cycles, self.open = self.decision, list(dict.fromkeys(self.cycle.values())), {}
        invested, count = dict.fromkeys(cycles, self.nothing), dict.fromkeys(cycles, self.nothing)
        for name, site in self.site.items():
            sizes = [site | row for row in self.t("platforms") if row["site"] == name] or [site]
            before, openings = [int(site["in_place"])] * len(sizes), []
            for h in cycles:
                use, opens, closes = ([new() for _ in sizes] for _ in range(3))
                for now, then, opened, closed in zip(use, before, opens, closes, strict=True):
                    self.add(now == then + opened - closed)
                    self.add(closed <= then)
                self.add(sum(opens) + sum(before) <= 1)
                self.pay(name, int(h), site["opening_cost"] * sum(opens) + site["closing_cost"] * sum(closes))
                invested[h], count[h] = invested[h] + site["opening_cost"] * sum(opens), count[h] + sum(opens)
                for t in (t for t in PERIODS if self.cycle[t] == h):
                    self.open[name, t], shipped = sum(use), self.total(origin=name, period=t)
                    self.add(shipped <= sum(size["capacity"] * one for size, one in zip(sizes, use, strict=True)))
                    self.add(self.total(destination=name, arrival=t) <= BIG * sum(use))
                    self.pay(
                        name,
                        t,
                        sum(size["fixed_cost"] * one for size, one in zip(sizes, use, strict=True))
                        + site["unit_cost"] * shipped,
                    )
                    self.steps(name, t, shipped)
                before, openings = use, openings + opens
            if not site.get("may_reopen"):
                self.add(sum(openings) <= 1 - site["in_place"])
        for name, p in product(DEPOTS, GOODS):
            stock = 0
            for t in PERIODS:
                then, stock = stock, self.m.amounts.add()
                self.add(
                    stock
                    == then
                    + self.total(destination=name, product=p, arrival=t)
                    - self.total(origin=name, product=p, period=t)
                )
                self.add(stock <= 3 * BIG * self.open[name, t])
                self.pay(name, t, self.site[name]["holding_cost"] * stock)
        for h, (column, used) in product(cycles, [("max_investment", invested), ("max_openings", count)]):
            own = [
                row[column]
                for row in self.t("budgets")
                if column in row and "period" in row and self.cycle[int(row["period"])] == h
            ]
            for limit in own or [row[column] for row in self.t("budgets") if column in row and "period" not in row]:
                self.add(used[h] <= limit)

    def steps(self, name, t, shipped):
        for row in (row for row in self.t("step_costs") if row["site"] == name):
            reached, above = self.m.choices.add(), self.m.amounts.add()
            self.add(above <= BIG * reached)
            self.add(above >= shipped - row["from_throughput"])
            self.add(above <= shipped - row["from_throughput"] + BIG * (1 - reached))
            self.pay(name, t, row.get("fixed_cost", 0) * reached + row.get("unit_cost", 0) * above)

    def supply(self):
        vendor, signed = self.t("vendors")[0], {h: self.decision() for h in dict.fromkeys(self.cycle.values())}
        for t in PERIODS:
            bought, lacking = self.nothing, self.m.amounts.add()
            for offer in self.t("offers"):
                self.add(
                    self.total(origin=VENDOR, product=offer["product"], period=t)
                    <= offer["capacity"] * signed[self.cycle[t]]
                )
                for depot in DEPOTS:
                    cost = offer["price"] * self.total(
                        origin=VENDOR, destination=depot, product=offer["product"], period=t
                    )
                    self.pay(depot, t, cost)
                    bought = bought + cost
            self.add(lacking + bought >= vendor["min_purchase"] * signed[self.cycle[t]])
            self.pay(None, t, lacking + vendor["fixed_cost"] * signed[self.cycle[t]])

    def demand(self):
        self.asked, chosen = {}, {}
        for h in dict.fromkeys(self.cycle.values()) if self.t("policies") else ():
            chosen |= {(row["policy"], h): self.decision() for row in self.t("policies")}
            self.add(chosen["low", h] + chosen["high", h] <= 1)
        for row, t in product(self.t("policies"), PERIODS):
            self.pay(None, t, row["fixed_cost"] * chosen[row["policy"], self.cycle[t]])
        for c, p, t in product(CUSTOMERS, GOODS, PERIODS):
            offers = (
                {one: chosen[one, self.cycle[t]] for one in ("low", "high")} if chosen and c == "Y" else {"none": 1}
            )
            sold = {(one, site): self.m.amounts.add() for one, site in product(offers, SITES)}
            for site in SITES:
                self.add(
                    sum(sold[one, site] for one in offers)
                    == self.total(origin=site, destination=c, product=p, arrival=t)
                )
            self.asked[c, p, t] = 0
            for one, holds in offers.items():
                keys = {"customer": c, "product": p, "period": t, "policy": one}
                most, least, price = (
                    winner(self.t("demand"), name, 0, **keys) for name in ("demand", "min_demand", "price")
                )
                lack = winner(
                    self.t("demand"), "shortage_cost", winner(self.t("customers"), "shortage_cost", customer=c), **keys
                )
                amount = sum(sold[one, site] for site in SITES)
                self.add(amount <= most * holds)
                self.add(amount >= (most if lack is None and not self.for_profit else least) * holds)
                self.pay(None, t, (lack or 0) * (most * holds - amount))
                for site in SITES:
                    self.pay(site, t, -price * sold[one, site])
                self.asked[c, p, t] += most * holds
        for row in self.t("customers"):
            far = row.get("max_distance", 1e9)
            self.add(self.total(lambda arc, far=far: arc["distance"] > far, destination=row["customer"]) == 0)
        for c, h in product(CUSTOMERS, {*self.cycle.values()}) if self.settings["single_sourcing"] else ():
            source = {site: self.m.choices.add() for site in SITES}
            self.add(sum(source.values()) <= 1)
            for site in SITES:
                self.add(
                    self.total(lambda arc, h=h: self.cycle[arc["arrival"]] == h, origin=site, destination=c)
                    <= BIG * source[site]
                )
        for row, t in product(self.t("service_levels"), PERIODS):
            cells = [(c, p) for c, p in product(CUSTOMERS, GOODS) if fits(row, region=REGION[c], product=p, period=t)]
            near = [
                arc["x"]
                for arc in self.arcs
                if (arc["destination"], arc["product"]) in cells
                and arc["arrival"] == t
                and arc["distance"] <= row["distance"]
            ]
            self.add(self.nothing + sum(near) >= row["share"] * sum(self.asked[c, p, t] for c, p in cells))

    def lanes(self):
        for key, t in product({tuple(row.get(k) for k in LANE) for row in self.t("lanes")}, PERIODS):
            rows = [row for row in self.t("lanes") if tuple(row.get(k) for k in LANE) == key]
            most, least, fixed = (winner(rows, name, period=t) for name in ("capacity", "min_flow", "fixed_cost"))
            carried = self.total(period=t, **{k: one for k, one in zip(LANE, key, strict=True) if one})
            if (most, least, fixed) != (None, None, None):
                used = self.m.choices.add()
                self.add(carried <= (BIG if most is None else most) * used)
                self.add(carried >= (least or 0) * used)
                self.pay(key[1] if key[0] == VENDOR else key[0], t, (fixed or 0) * used)

    def limits(self):
        def within(word, place):
            return word in (None, place, REGION.get(place), self.site.get(place, {}).get("group"))

        for row, t in product(self.t("flow_limits"), PERIODS):
            got = [
                arc
                for arc in self.arcs
                if within(row.get("destination"), arc["destination"])
                and fits(row, product=arc["product"])
                and arc["period"] == t
            ]
            own = self.nothing + sum(
                arc["x"] for arc in got if within(row.get("origin"), arc["origin"]) and fits(row, mean=arc["mean"])
            )
            for side in ("min", "max", "min_share", "max_share") if fits(row, period=t) else ():
                if side in row:
                    limit = row[side] * (sum(arc["x"] for arc in got) if "share" in side else 1)
                    beyond = self.nothing if row["penalty"] is None else self.m.amounts.add()
                    self.add(own + beyond >= limit if side.startswith("min") else own - beyond <= limit)
                    self.pay(None, t, (row["penalty"] or 0) * beyond)

    def emissions(self):
        for t in PERIODS:
            emitted = self.nothing
            for arc in (arc for arc in self.arcs if arc["period"] == t):
                usual = (
                    winner(self.t("means"), "emissions_per_km", 0, mean=arc["mean"])
                    * self.goods[arc["product"]]["load"]
                    * arc["distance"]
                )
                own = (usual if arc["emissions"] is None else arc["emissions"]) + self.site.get(arc["origin"], {}).get(
                    "emissions", 0
                )
                self.pay(arc["payer"], t, self.settings.get("carbon_price", 0) * own * arc["x"])
                emitted = emitted + own * arc["x"]
            self.add(emitted <= self.settings.get("max_emissions", 1e6))

    def borders(self):
        for arc in (arc for arc in self.arcs if COUNTRY[arc["origin"]] != COUNTRY[arc["destination"]]):
            a, b, t, value = arc["origin"], arc["destination"], arc["period"], self.goods[arc["product"]]["value"]
            keys, worth = (
                {"from_country": COUNTRY[a], "to_country": COUNTRY[b], "product": arc["product"]},
                value * arc["x"],
            )
            if a in PLANTS + DEPOTS and b in DEPOTS:
                row, worth = winner(self.t("transfer_prices"), None, {}, **keys), self.m.amounts.add()
                self.add(worth >= row.get("min", value) * arc["x"])
                self.add(worth <= row.get("max", value) * arc["x"])
                self.pay(a, t, -worth)
                self.pay(b, t, worth)
            self.pay(a if b in CUSTOMERS else b, t, winner(self.t("duties"), "rate", 0, **keys) * worth)
        for row, t in product(self.t("taxes"), PERIODS):
            tax = self.m.amounts.add()
            self.add(tax >= -row["rate"] * self.paid[row["country"], t])
            self.pay(None, t, tax)
