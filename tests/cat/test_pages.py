"""The report and the live page, in headless Chromium."""

import csv
import http.client
import json
import os
import re
import shutil
import subprocess
from urllib.parse import urlsplit

import openpyxl
import psutil
import pytest
from selenium import webdriver

import cat
from benchmarks.resilience import wait_for
from benchmarks.scenarios import with_uncertainty
from benchmarks.studies import Study, written
from benchmarks.verifying import verified_objective
from cat.inputs.writing import generate, write
from cat.runs.control import read_status
from tests.support.command import cateam, command, result_of

QUIET = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
QUIET += ["--disable-component-update", "--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
COMMON = {"Sites and flows", "Costs", "Service", "Site statements", "Convergence", "Agents"}


@pytest.fixture(scope="module")
def chromium():
    if not (shutil.which("chromium") and shutil.which("chromedriver")):
        pytest.skip("chromium and chromedriver are not on the PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in [*QUIET, "--window-size=1200,900", *["--no-sandbox"] * (os.geteuid() == 0)]:
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver


@pytest.fixture
def browser(chromium):
    """Afterwards checks that the console is clean, and that the page asked no other host for anything."""
    chromium.get("about:blank")
    for log in ("browser", "performance"):
        chromium.get_log(log)
    yield chromium
    own = urlsplit(chromium.current_url).netloc
    events = [json.loads(entry["message"])["message"] for entry in chromium.get_log("performance")]
    asked = [one["params"]["request"]["url"] for one in events if one["method"] == "Network.requestWillBeSent"]
    assert {urlsplit(url).netloc for url in asked if not url.startswith(("data:", "blob:"))} == {own}
    assert [entry for entry in chromium.get_log("browser") if entry["level"] in ("SEVERE", "WARNING")] == []


def marks_by_chart(browser):
    """For each section that has a chart, how many lines, points and bars are drawn."""
    return browser.execute_script(
        """return Object.fromEntries([...document.querySelectorAll("section:has(.js-plotly-plot)")].map((section) => [
            section.querySelector("h2").textContent,
            section.querySelectorAll(".xy .js-line, .xy .point").length]))"""
    )


def lanes_on_map(browser):
    lanes = "document.querySelector('canvas')?.scene.lanes ?? []"
    found = browser.execute_script(f"return ({lanes}).map((one) => [one.from.name, one.to.name, one.amount])")
    return {(origin, destination): amount for origin, destination, amount in found}


def rows_in(browser, section):
    rows = "[...document.querySelectorAll(arguments[0] + ' tbody tr')]"
    return browser.execute_script(f"return {rows}.map((row) => [...row.cells].map((one) => one.textContent))", section)


def text_of(browser, selector):
    return browser.execute_script("return document.querySelector(arguments[0])?.innerText ?? ''", selector)


def open_report(browser, run):
    """On a busy machine the driver can return before the page has loaded."""
    browser.get((run / "report.html").as_uri())
    wait_for(lambda: text_of(browser, "nav") and browser.execute_script("return document.readyState") == "complete")


@pytest.mark.parametrize(
    ("kind", "own"),
    [
        ("network-design", {"Utilisation", "Stock over time"}),
        ("closed-loop", {"Utilisation", "Spread over the scenarios", "Stock and returns over time"}),
        ("spare-parts", {"Stock, repairs and backorders"}),
    ],
)
@pytest.mark.slow
def test_the_report_of_each_kind_draws_its_charts(browser, tmp_path, kind, own):
    result = cat.solve(generate(kind, "small", 0, {}), workers=1, gap=0.05, out=tmp_path)
    open_report(browser, tmp_path)
    marks = marks_by_chart(browser)
    assert set(marks) >= (COMMON | own) - {"Service", "Site statements", "Sites and flows"}
    assert min(marks.values()) > 0
    assert set(text_of(browser, "nav").split("\n")) >= COMMON | own
    assert f"is {result.objective:,.2f}." in text_of(browser, "#verdict")
    whole = lanes_on_map(browser)
    browser.find_elements("css selector", "#sites-and-flows [name=frame] option")[-1].click()
    assert sum(lanes_on_map(browser).values()) < sum(whole.values())


@pytest.mark.slow
def test_a_users_text_stays_text_everywhere(browser, tmp_path):
    names = [
        "</script><script>window.ran=1</script>",
        "=1+1",
        '<a href="http://example.org">São Paulo</a>',
        "<img src=x onerror=ran=1>",
    ]
    tables = {
        "sites": [{"site": name, "capacity": 25, "fixed_cost": 1} for name in names],
        "customers": [{"customer": "Le Café", "demand": 100}],
        "lanes": [{"origin": name, "destination": "Le Café", "unit_cost": 1} for name in names],
    }
    write(cat.read(tables), folder := tmp_path / "tables")
    cateam("solve", folder, "--workers", 1, "--out", run := tmp_path / "run")
    (run / "report.html").unlink()
    cateam("report", run)
    open_report(browser, run)
    assert browser.execute_script(
        "return [window.ran, document.querySelectorAll('main a[href], main a[target], img').length]"
    ) == [None, 0]
    for selector in ("#site-statements", "#sites-and-flows", "#utilisation"):
        shown = browser.execute_script("return document.querySelector(arguments[0]).textContent", selector)
        assert all(name in shown for name in names)
    cells = [cell for sheet in openpyxl.load_workbook(run / "plan.xlsx") for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}
    assert not [path for path in run.rglob("*.csv") if re.search(r'(^|,)"?=', path.read_text(), re.MULTILINE)]
    cateam("convert", folder, tmp_path / "model.mps")
    assert verified_objective(tmp_path / "model.mps", run / "solution.sol") == 104
    assert "Its objective is 104" in cateam("check", folder, "--plan", run).stdout


@pytest.fixture
def launch():
    """Starts a command, and gives it with the address that it prints."""
    started = []

    def begin(*arguments):
        started.append(
            subprocess.Popen(command(*arguments), stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
        )
        return started[-1], next(line.split()[-1] for line in started[-1].stdout if "http://" in line)

    yield begin
    for process in started:
        process.kill()
        process.communicate()


def ask(address, path, body=None, **headers):
    connection = http.client.HTTPConnection(urlsplit(address).netloc)
    connection.request(
        "POST" if body else "GET", path, body, {key.replace("_", "-"): one for key, one in headers.items()}
    )
    answer = connection.getresponse()
    return answer.status, answer.read()


@pytest.mark.slow
def test_the_live_page_shows_and_steers_a_run(browser, launch, medium, tmp_path):
    solver, address = launch(
        "solve", medium, "--workers", 1, "--time-limit", 200, "--web", "--out", run := tmp_path / "run"
    )
    browser.get(address)
    wait_for(lambda: lanes_on_map(browser) and "Found by" in text_of(browser, "#population"))

    def state_of_greedy():
        return next(one["state"] for one in read_status(run)["agents"] if one["agent"] == "greedy")

    for label, is_paused in [("Pause", True), ("Resume", False)]:
        wait_for(lambda label=label: text_of(browser, "[data-agent=greedy]") == label)
        browser.find_element("css selector", "[data-agent=greedy]").click()
        wait_for(lambda is_paused=is_paused: (state_of_greedy() == "paused") == is_paused)
    browser.execute_script("document.getElementById('extend').click()")
    wait_for(lambda: "of 800 s" in text_of(browser, "#clock"))
    status, data = ask(address, "/plan.xlsx")
    (tmp_path / "plan.xlsx").write_bytes(data)
    assert (status, cat.read(medium).check_plan(tmp_path / "plan.xlsx").violations) == (200, [])
    browser.find_element("id", "stop").click()
    assert solver.wait(60) == 0
    assert result_of(run)["stop_reason"] == "stopped"
    wait_for(lambda: "has ended" in text_of(browser, "#clock"))


@pytest.mark.slow
def test_serve_guards_and_steers_the_run_of_another_process(launch, start, medium, tmp_path):
    solver = start(command("solve", medium, "--workers", 1, "--time-limit", "inf", "--out", run := tmp_path / "run"))
    wait_for(lambda: read_status(run))
    server, address = launch("serve", run)
    token, stop = address.partition("token=")[2], '{"action": "stop"}'
    assert [one.laddr.ip for one in psutil.Process(server.pid).net_connections() if one.status == "LISTEN"][:1] == [
        "127.0.0.1"
    ]
    assert ask(address, "/state.json", Host="example.org")[0] == 400
    assert ask(address, "/order", stop, Host="example.org", X_Token=token)[0] == 400
    assert [ask(address, "/order", stop, **headers)[0] for headers in ({}, {"X_Token": "é"})] == [403, 403]
    for bad in ("{", '{"action": "pause", "agent": "nobody"}', '{"action": "extend", "seconds": -1}'):
        assert ask(address, "/order", bad, X_Token=token)[0] == 400
    assert token.encode() not in ask(address, "/")[1]
    wait_for(lambda: json.loads(ask(address, "/views.json")[1])["has_plan"])
    assert ask(address, "/order", stop, X_Token=token)[0] == 204
    assert (solver.wait(60), result_of(run)["stop_reason"]) == (0, "stopped")
    assert ask(address, "/order", stop, X_Token=token)[0] == 409


FAR = "=Far <b>"
PACIFIC = {
    "sites": "site,fixed_cost,in_place,latitude,longitude\n"
    f"Auckland,100,no,-36.85,174.76\n{FAR},300,yes,-33.87,151.21\n",
    "customers": "customer,latitude,longitude\nSuva,-18.14,178.44\nApia,-13.83,-171.76\n",
    "demand": "customer,product,demand\nSuva,tea,10\nSuva,rice,20\nApia,tea,40\n",
    "lanes": "origin,destination,unit_cost,distance\n"
    f"Auckland,Suva,1,2000\nAuckland,Apia,2,3000\n{FAR},Suva,3,3200\n{FAR},Apia,4,4300\n",
    "current_flows": f"origin,destination,product,quantity\n{FAR},Suva,tea,10\n{FAR},Suva,rice,20\n{FAR},Apia,tea,40\n",
    "cases": "case,action,sheet,where,column,value\n"
    "no Auckland,set,sites,site=Auckland,status,closed\nnone,set,sites,,capacity,1\n",
}
"""Auckland alone costs 100 + 30 x 1 + 40 x 2 = 210. The other site, as today, costs 300 + 30 x 3 + 40 x 4 = 550."""


@pytest.fixture(scope="module")
def pacific(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pacific")
    for name, text in PACIFIC.items():
        (folder / f"{name}.csv").write_text(text)
    results = cat.cases(folder, out=(out := tmp_path_factory.mktemp("cases")), workers=1)
    assert {name: one.objective for name, one in results.items()} == {"base": 210, "no Auckland": 550, "none": None}
    return out


@pytest.mark.slow
def test_the_report_opens_with_the_decision_and_bridges_from_today(browser, pacific):
    open_report(browser, pacific / "base")
    decision = text_of(browser, "#decision")
    for part in (f"Open Auckland. Close {FAR}.", "saves 340 (61.8%)", "2 customers change source", "no plan is better"):
        assert part in decision
    assert "100% of demand is delivered from within 3,000 km, against 0% today." in decision
    assert ["3,500", "100.00", "42.86"] in rows_in(browser, "#service-by-distance")
    assert sorted(rows_in(browser, "#against-today")) == [
        ["Fixed costs", "300", "100", "-200"],
        ["Outbound freight", "250", "110", "-140"],
        ["Total", "550", "210", "-340"],
    ]
    assert marks_by_chart(browser)["Against today"] == 4
    assert rows_in(browser, "#customers-that-change-source")[0] == ["Apia", "tea", FAR, "Auckland", "40"]
    assert [row[:3] for row in rows_in(browser, "#cost-to-serve")] == [
        ["Apia", "40", "137.14"],
        ["Suva", "30", "72.86"],
    ]


@pytest.mark.slow
def test_the_map_filters_and_spans_the_date_line(browser, pacific):
    open_report(browser, pacific / "base")
    assert lanes_on_map(browser) == {("Auckland", "Suva"): 30, ("Auckland", "Apia"): 40}
    places = "const { sites, customers } = document.querySelector('canvas').scene; return [...sites, ...customers]"
    drawn = {name: rest for name, *rest in browser.execute_script(f"{places}.map((p) => [p.name, p.x, p.colour])")}
    assert drawn["Apia"][0] == pytest.approx(360 - 171.76)
    assert drawn["Apia"][1] == drawn["Auckland"][1] != drawn[FAR][1]
    browser.find_element("xpath", "//select[@name='product']/option[.='rice']").click()
    assert lanes_on_map(browser) == {("Auckland", "Suva"): 20}


@pytest.mark.slow
def test_a_table_sorts_filters_and_downloads(browser, pacific, tmp_path):
    browser.execute_cdp_cmd("Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(tmp_path)})
    open_report(browser, pacific / "no-auckland")
    for units in (["10", "20", "40"], ["40", "20", "10"]):
        browser.find_element("xpath", "//*[@id='flows']//th[.='Units']").click()
        assert [row[3] for row in rows_in(browser, "#flows")] == units
    browser.find_element("css selector", "#flows input").send_keys("suva; tea")
    assert rows_in(browser, "#flows") == [[FAR, "Suva", "tea", "10", "3,200", "3", "30"]]
    browser.find_element("css selector", "#flows .tools button").click()
    wait_for((file := tmp_path / "flows.csv").exists)
    lines = list(csv.reader(file.read_text(encoding="utf-8-sig").splitlines()))
    assert lines[1:] == [[f"'{FAR}", "Suva", "tea", "10", "3200", "3", "30"]]


@pytest.mark.slow
def test_cases_are_on_one_page(browser, pacific, tmp_path):
    open_report(browser, pacific)
    assert f"340 (161.9%) more than base. It adds {FAR}. It drops Auckland." in text_of(browser, "#decision")
    assert "none: no plan can meet all limits." in text_of(browser, "#decision")
    assert ["Fixed costs", "100", "300"] in rows_in(browser, "#costs-by-case")
    assert len(browser.find_elements("css selector", "#maps canvas")) == 2
    cateam("compare", pacific / "base", pacific / "base", "--out", tmp_path / "report.html")
    open_report(browser, tmp_path)
    assert "Every case uses Auckland." in text_of(browser, "#decision")


@pytest.mark.slow
def test_the_page_of_a_sweep_shows_each_point_and_the_one_with_no_plan(browser, pacific, tmp_path):
    cat.sweep(pacific / "base" / "input" / "tables", "max_sites=0..2", workers=1, out=tmp_path)
    open_report(browser, tmp_path)
    assert min(marks_by_chart(browser).values()) > 0
    assert [row[0] for row in rows_in(browser, "main")][:3] == ["0", "1", "2"]
    assert "no plan" in text_of(browser, "main").lower()


@pytest.mark.slow
def test_the_page_of_a_greenfield_study_maps_its_sites(browser, pacific, tmp_path):
    cateam("greenfield", pacific / "base" / "input" / "tables", "--sites", 2, "--out", tmp_path)
    open_report(browser, tmp_path)
    assert sorted(lanes_on_map(browser).values()) == [30, 40]


@pytest.mark.slow
def test_the_report_under_scenarios_draws_its_charts(browser, tmp_path):
    tables = with_uncertainty(Study(depots=5, customers=20, products=2, needed=2, reach=5).tables(), 20)
    cat.solve(written(tables, tmp_path / "tables"), workers=1, out=tmp_path / "run")
    open_report(browser, tmp_path / "run")
    assert min(marks_by_chart(browser).values()) > 0
    assert "The worst futures" in text_of(browser, "nav")


@pytest.mark.slow
def test_a_change_is_tried_in_the_page_and_saved_as_a_case(browser, launch, pacific, tmp_path):
    _, address = launch("serve", run := shutil.copytree(pacific / "base", tmp_path / "run"))
    token = address.partition("token=")[2]
    close = json.dumps({"changes": [{"kind": "close", "target": "Auckland"}]})
    assert ask(address, "/trial", close)[0] == 403
    assert ask(address, "/trial", close, X_Token=token, Origin="http://example.org")[0] == 403
    assert ask(address, "/trial", close, X_Token=token, Host="example.org")[0] == 400
    assert ask(address, "/views.json", Sec_Fetch_Site="cross-site")[0] == 403
    status, text = ask(address, "/trial", close.replace("Auckland", "Aukland"), X_Token=token)
    assert (status, b'Did you mean "Auckland"' in text, (run / "cases").exists()) == (400, True, False)

    browser.get(address)
    wait_for(lambda: "Close a site" in text_of(browser, "#try-kind"))
    browser.find_element("id", "try-target").send_keys("Auckland")
    browser.find_element("id", "try-add").click()
    browser.find_element("xpath", "//option[.='Change the demand of customers']").click()
    browser.find_element("id", "try-target").send_keys("Apia")
    browser.find_element("id", "try-name").send_keys("../What if")
    browser.find_element("id", "try-solve").click()
    wait_for(lambda: "saved" in text_of(browser, "#try-answer"))
    assert "the cost is 566, which is 356" in text_of(browser, "#try-answer")  # 550, and 4 more units at 4
    assert len(browser.find_elements("css selector", "#trial canvas")) == 2
    case = run / "cases" / "what-if"
    assert result_of(case)["objective"] == pytest.approx(566)
    assert "warm-start" in (case / "agents.csv").read_text()
    with pytest.warns(cat.InputWarning, match="demand is 74"):
        again = cat.cases(run / "input" / "tables", case / "cases.csv", out=tmp_path / "again", workers=1)
    assert again["../What if"].objective == pytest.approx(566)
    browser.get_log("performance")
    browser.refresh()
    wait_for(lambda: "saved" in text_of(browser, "#try-answer"))
