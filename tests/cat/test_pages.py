"""The report and the live page, in headless Chromium."""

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
    assert {urlsplit(url).netloc for url in asked if not url.startswith("data:")} == {own}
    assert [entry for entry in chromium.get_log("browser") if entry["level"] in ("SEVERE", "WARNING")] == []


def marks_by_chart(browser):
    """For each section that has a chart, how many lines, points and bars are drawn."""
    return browser.execute_script(
        """return Object.fromEntries([...document.querySelectorAll("section:has(.js-plotly-plot)")].map((section) => [
            section.querySelector("h2").textContent,
            section.querySelectorAll(".xy .js-line, .xy .point").length]))"""
    )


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
    assert set(marks) == (COMMON | own) - {"Service", "Site statements"}
    assert min(marks.values()) > 0
    assert set(text_of(browser, "nav").split("\n")) >= COMMON | own
    assert f"is {result.objective:,.2f}." in text_of(browser, "#verdict")
    drawn = "return JSON.stringify(document.querySelector('#sites-and-flows .js-plotly-plot').data)"
    whole = browser.execute_script(drawn)
    browser.find_elements("css selector", "#sites-and-flows option")[-1].click()
    assert browser.execute_script(drawn) != whole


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
    wait_for(lambda: marks_by_chart(browser).get("Sites and flows") and "Found by" in text_of(browser, "#population"))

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
