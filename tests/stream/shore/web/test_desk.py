"""An operator's day at the desk, in Chromium, on Kafka and a real worker."""

import os
import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from stream.bus.broker import LocalBroker
from stream.bus.connection import Bus
from stream.inputs.routes import read_route
from stream.shore.web.access import sign_in_link
from tests.needs import need
from tests.services import Service, on
from tests.stream.shore.messages import AWKWARD
from tests.workers import OFTEN, Worker, published

TOKENS = {"SHIPTWIN_TOKEN": "reads", "SHIPTWIN_OPERATOR_TOKEN": "writes & more"}
PARTICULARS = {"length_m": 160, "beam_m": 27, "design_draught_m": 9.8, "deadweight_t": 28000}
PARTICULARS |= {"service_speed_kn": 14, "mcr_kw": 5850}
NOW = datetime.now(UTC).replace(second=0, microsecond=0)
pytestmark = pytest.mark.kafka


class Stack(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        self.broker = self.enter_context(LocalBroker(folder / "kafka"))
        self.bus = Bus(self.broker.address)
        self.web = None
        self.start()

    def start(self):
        self.worker = Worker(self.bus, self.folder, *OFTEN, "--solvers", 1, "--partitions", 1)
        self.callback(self.worker.kill)
        self.worker.ready()
        port = self.web and self.web.port
        self.web = self.enter_context(
            Service(self.folder, "web", *on(self.bus), port=port, **TOKENS)
        )
        self.web.ready()

    def read(self, topic):
        with ThreadPoolExecutor() as pool:  # since Playwright's event loop runs in this thread
            return pool.submit(published, self.bus, topic).result()


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    need(shutil.which("java") and shutil.which("mvn"), "Java and Maven, to run Apache Kafka")
    with Stack(tmp_path_factory.mktemp("desk")) as running:
        yield running


def when(**ahead):
    return f"{NOW + timedelta(**ahead):%Y-%m-%dT%H:%M}"


def log_file(folder):
    """Six hours up to now, under a header that needs a map."""
    rows = ["Timestamp,Latitude,Longitude,SOG [kn],ME Power [kW],ME Fuel [kg/h]"]
    for m in range(0, 361, 2):
        readings = 48, round(-5.5 - m / 240, 4), 10 + m % 3 / 100, 2000 + m % 7, 380 + m % 5
        rows.append(",".join(map(str, [f"{when(minutes=m - 360)}:00Z", *readings])))
    path = folder / "engine log.csv"
    path.write_text("\n".join(rows))
    return path


def fill(page, form, **values):
    for name, value in values.items():
        page.locator(f'{form} [name="{name}"]').fill(str(value))


def press(page, name, within="body"):
    page.locator(within).get_by_role("button", name=name, exact=True).click()


def look(page, name):
    """With SHIPTWIN_SCREENSHOTS set to a folder, keeps a picture of each screen in both themes."""
    for _ in range(2 * ("SHIPTWIN_SCREENSHOTS" in os.environ)):
        page.evaluate("document.getElementById('theme').click()")
        page.wait_for_timeout(1500)
        theme, width = page.evaluate("[document.documentElement.dataset.theme, innerWidth]")
        page.screenshot(path=f"{os.environ['SHIPTWIN_SCREENSHOTS']}/{name}-{width}-{theme}.png")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


@pytest.mark.parametrize(("width", "height"), [(1440, 900), (390, 780)], ids=["desktop", "phone"])
def test_from_no_ship_to_an_advice_with_no_file_written_by_hand(
    stack, page, tmp_path, width, height
):
    ship_id = f"{width} {AWKWARD}".replace("\n", " ")  # as a field of one line holds it
    page.set_viewport_size({"width": width, "height": height})
    page.goto(sign_in_link(stack.web.url + "/", TOKENS["SHIPTWIN_OPERATOR_TOKEN"]))
    press(page, "Add a ship")
    assert "token" not in page.url
    fill(page, "#ship-file", id=ship_id, name="Biscay Trader", **PARTICULARS | {"beam_m": 270})
    press(page, "Save")
    expect(page.locator("#ship-file [name=beam_m] + .fault")).to_contain_text("at most 130")
    expect(page.locator("#ship-file [name=length_m]")).to_have_value("160")
    look(page, "ship-file")
    fill(page, "#ship-file", beam_m=27)
    press(page, "Save")
    expect(page.locator("#name")).to_have_text("Biscay Trader")

    press(page, "Send a file", "#ship")
    page.locator("#file [name=file]").set_input_files(log_file(tmp_path))
    expect(page.locator("#file textarea")).to_have_value(re.compile("ME Fuel"))
    look(page, "file")
    press(page, "Check")
    press(page, "Send", "#file")
    expect(page.locator("#twin")).to_be_visible()

    press(page, "Plan voyage")
    fill(page, "#voyage", destination="Nowhere at all", arrive_by=when(hours=40))
    press(page, "Preview")
    expect(page.locator("#voyage [name=destination]")).to_have_attribute("aria-invalid", "true")
    look(page, "refused")
    page.locator("#map").click(position={"x": 100, "y": 30})  # clear of the ship's own marker
    expect(page.locator("#voyage [name=destination]")).not_to_have_value("Nowhere at all")
    fill(page, "#voyage", destination="ESBIO")
    for number, hours in enumerate((30, 40), 1):
        fill(page, "#voyage", arrive_by=when(hours=hours))
        press(page, "Preview")
        expect(page.locator("#previews tr:has-text('Fuel, t') td")).to_have_count(number)
    sooner, later = page.locator("#previews tr:has-text('Fuel, t') td").all_inner_texts()
    assert float(sooner) > float(later) > 0
    look(page, "previews")
    press(page, "Give the order")
    expect(page.locator("#orders")).to_contain_text("kW")
    look(page, "advice")

    with page.expect_download() as download:
        press(page, "RTZ")
    download.value.save_as(path := tmp_path / download.value.suggested_filename)
    assert read_route(path).waypoints[-1].lat == pytest.approx(43.35, abs=0.1)
    with page.expect_download(timeout=200_000) as download:
        press(page, "Report")
    assert "Biscay Trader" in download.value.path().read_text()

    press(page, "Amend voyage")
    expect(page.locator("#voyage [name=arrive_by]")).to_have_value(when(hours=40))
    fill(page, "#voyage", arrive_by=when(hours=5))
    press(page, "Amend the order")
    press(page, "Acknowledge", "#alerts li:has-text('Late')")
    expect(page.locator("#alerts")).to_contain_text("Acknowledged by operator")

    press(page, "Correct")
    fill(page, "#correction", **{"from": when(hours=-7), "to": when(hours=-3)})
    look(page, "correction")
    press(page, "Send the correction")
    press(page, "End voyage")
    press(page, "End the voyage")
    expect(page.locator("#status")).to_have_text("No voyage")
    (retraction,) = (each for each in stack.read("ship.commands") if each["ship_id"] == ship_id)
    assert retraction["from"] == f"{when(hours=-7)}:00Z"
    assert [fault for fault in page.faults if "status of 4" not in str(fault)] == []


def test_a_reader_is_offered_no_change_and_can_sign_out(stack, page):
    page.goto(stack.web.url)
    page.locator("[name=token]").fill(TOKENS["SHIPTWIN_TOKEN"])
    page.keyboard.press("Enter")
    expect(page.locator("#sign-in")).to_be_visible()
    expect(page.locator(".operators:visible")).to_have_count(0)
    assert page.evaluate("localStorage.getItem('token')") is None
    press(page, "Sign out")
    expect(page.locator(".door")).to_be_visible()


def test_by_keyboard_alone_and_through_a_restart_of_everything(stack, page):
    def tab_to(selector):
        for _ in range(60):
            if page.evaluate("selector => document.activeElement.matches(selector)", selector):
                return
            page.keyboard.press("Tab")
        raise AssertionError(f"Tab never reaches {selector}")

    page.goto(stack.web.url)
    page.keyboard.type(TOKENS["SHIPTWIN_OPERATOR_TOKEN"] + "\n")
    expect(page.locator("#add-ship")).to_be_visible()
    tab_to("#add-ship")
    page.keyboard.press("Enter")
    for name, value in {"id": "K", **PARTICULARS}.items():
        tab_to(f"#ship-file [name={name}]")
        page.keyboard.type(str(value))

    stack.web.stop()
    stack.worker.stop()
    stack.broker.stop()
    page.keyboard.press("Enter")
    expect(page.locator("#ship-file .fault")).to_contain_text("did not answer")
    stack.broker.start()
    stack.start()
    page.keyboard.press("Enter")
    expect(page.locator("#name")).to_have_text("K")
    tab_to("#plan")
    page.keyboard.press("Enter")
    page.keyboard.type("43, -22")
    tab_to("#voyage [name=speed_kn]")
    page.keyboard.type("11")
    tab_to("#voyage-order")
    page.keyboard.press("Enter")
    expect(page.locator("#status")).to_have_text("No advice yet")
    assert [each["id"] for each in stack.read("ship.registry")].count("K") == 1
