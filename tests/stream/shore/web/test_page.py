"""The page in Chromium."""

import json
import random
import re
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from urllib.parse import quote

import pytest
from playwright.sync_api import expect

from stream.bus.broker import free_port
from stream.bus.publish import publish
from stream.core.message import Message
from tests.services import Service, get, on
from tests.stream.shore.messages import AWKWARD, advice, alert
from tests.traffic import message, ship_file
from tests.workers import SHIPTWIN, until


def send(bus, messages):
    """From a thread, since Playwright's event loop runs in this one."""
    with ThreadPoolExecutor() as pool:
        pool.submit(publish, bus, messages).result()


def now():
    return datetime.now(UTC)


@pytest.mark.kafka
def test_one_ship_gets_new_advice_without_a_reload_and_its_name_stays_text(bus, page, tmp_path):
    ship = message(ship_file(AWKWARD, name=AWKWARD))
    send(bus, [ship, advice(AWKWARD, now()), alert(AWKWARD, now(), message=AWKWARD)])
    with Service(tmp_path, "web", *on(bus)) as web:
        page.goto(web.ready().url)
        page.locator("#ships a").click()
        expect(page.locator("#orders")).to_contain_text("3,520")
        page.evaluate("window.sameDocument = true")
        send(bus, [advice(AWKWARD, now(), power_kw=2875, heading_deg=7, reasons=[AWKWARD])])
        expect(page.locator("#orders")).to_contain_text(re.compile("2,875.*007°"))
        kinds = {"stern_share": 0.8, "mode": "electric", "estimated": True}
        send(bus, [advice(AWKWARD, now(), power_kw=2875, reasons=[AWKWARD], **kinds)])
        expect(page.locator("#orders")).to_contain_text(re.compile("estimated.*80 %.*electric"))
        for place in ("#name", "#ships b", "#reasons li", ".vessel span", "#ships .why"):
            assert page.locator(place).text_content() == AWKWARD
        assert page.evaluate("[window.sameDocument, window.hacked]") == [True, None]
        expect(page.locator(".leaflet-tile-loaded").first).to_be_visible()

        (listed,) = json.loads(web.get("/api/ships")[1])
        assert (listed["ship_id"], listed["advice"]["power_kw"]) == (AWKWARD, 2875)
        detail = json.loads(web.get(f"/api/ships/{quote(AWKWARD, safe='')}")[1])
        assert detail["ship"]["name"] == AWKWARD
        assert page.faults == []

        assert web.stop() == 0
        expect(page.locator("#link")).to_contain_text("No connection since")


@pytest.mark.kafka
def test_in_a_fleet_of_1000_a_ship_in_trouble_rises_to_the_top(bus, page, tmp_path):
    place = random.Random(1).uniform
    ships = [f"S{number:04}" for number in range(1000)]
    send(bus, [advice(ship, now(), place(-55, 60), place(-160, 180)) for ship in ships])
    with Service(tmp_path, "web", *on(bus)) as web:
        page.goto(web.ready().url)
        expect(page.locator("#ships li")).to_have_count(1000)
        expect(page.locator(".vessel")).to_have_count(1000)
        send(bus, [advice("S0777", now(), status="unsafe", reasons=["Over the limit."])])
        expect(page.locator("#ships li").first).to_contain_text(re.compile("S0777.*Over the limit"))
        expect(page.locator("#tally")).to_contain_text("1 needs attention")
        page.screenshot(path=tmp_path / "thousand.png")
        page.locator("#search").fill("s012")
        expect(page.locator("#ships li")).to_have_count(10)
        assert page.faults == []


@pytest.mark.kafka
def test_a_tablet_signs_in_and_sees_that_old_advice_is_stale(bus, page, tmp_path):
    send(bus, [advice("A", now() - timedelta(hours=3))])
    page.set_viewport_size({"width": 820, "height": 1180})
    page.emulate_media(color_scheme="dark")
    with Service(tmp_path, "web", *on(bus), SHIPTWIN_TOKEN="right") as web:
        page.goto(f"{web.ready().url}/sign-in#A")
        expect(page.locator("html")).to_have_attribute("data-theme", "night")
        for token, answer in (("wrong", "That is not the token"), ("right", "Last heard 3.0 h")):
            page.locator("[name=token]").fill(token)
            page.keyboard.press("Enter")
            expect(page.locator("body")).to_contain_text(answer)
        expect(page.locator("#stale")).to_contain_text("do not steer by it")
        expect(page.locator("#orders b").first).to_have_css("text-decoration-line", "line-through")
        expect(page.locator("html")).to_have_attribute("data-theme", "night")
        assert page.evaluate("document.documentElement.scrollWidth") == 820
        assert [fault for fault in page.faults if "401" not in str(fault)] == []


def test_the_demo_shows_several_ships_and_keeps_the_page_until_ctrl_c(page, tmp_path):
    passage = ["--from", "45,-20", "--to", "45,-20.6", "--ships", "3", "--scenarios", "5"]
    with (log := tmp_path / "log").open("w") as file:
        demo = subprocess.Popen([SHIPTWIN, "demo", "--web", *passage], stderr=file, cwd=tmp_path)
    try:
        url = until(lambda: re.search(r"stays at (\S+)", log.read_text()), "the arrival", 300)[1]
        assert [bool(ship["advice"]) for ship in json.loads(get(url + "api/ships")[1])] == 3 * [
            True
        ]
        page.goto(url + "#9000001")
        expect(page.locator("#twin canvas")).to_have_count(2)
        expect(page.locator(".leaflet-image-layer").last).to_have_css("opacity", "1")  # the waves
        expect(page.locator("path.track")).to_have_count(3)
        page.locator("#burn summary").press("Enter")
        expect(page.locator("#speed-table")).to_contain_text("Force 7")
        laden = page.locator("#speed-table").text_content()
        page.locator("#loadings button").last.click()
        assert page.locator("#speed-table").text_content() != laden
        page.locator("#clean-prices [name=fuel_per_t]").fill("600")
        with page.expect_response(re.compile("twin.*fuel_per_t=600")) as priced:
            page.locator("#clean-prices button").click()
        assert priced.value.ok
        expect(page.locator("#hull-notes")).to_contain_text("days under way")
        page.screenshot(path=tmp_path / "burn.png")
        with page.expect_download() as download:
            page.locator("#burn-csv").click()
        assert "fuel_t_day" in download.value.path().read_text("utf-8-sig")
        assert page.faults == []
        demo.send_signal(signal.SIGINT)
        assert demo.wait(60) == 0
    finally:
        demo.kill()
        demo.wait()


@pytest.mark.kafka
def test_on_a_phone_the_page_says_that_no_worker_runs_and_keeps_its_land(bus, page, tmp_path):
    name = "سفينة " * 12
    sample = {"ship_id": "B", "time": now().isoformat(), "lat": 50.0, "lon": -5.5}
    telemetry = Message("ship.telemetry", "B", json.dumps(sample).encode())
    send(bus, [message(ship_file("B", name=name)), telemetry, advice("A", now())])
    page.set_viewport_size({"width": 390, "height": 844})
    with Service(tmp_path, "web", *on(bus)) as web:
        page.goto(web.ready().url)
        expect(page.locator("#link")).to_have_text("No worker is running")
        expect(page.locator(".vessel")).to_have_count(2)
        expect(page.locator("#ships li", has_text="سفينة")).to_contain_text("Heard")
        expect(page.locator("#ships b", has_text="سفينة")).to_have_css("direction", "rtl")
        page.locator("#map").hover()
        page.mouse.wheel(0, -25)  # to a zoom between two levels
        page.wait_for_timeout(600)
        with page.expect_response(re.compile("land/.*theme=night")):
            page.locator("#theme").click()
        expect(page.locator(".leaflet-tile-loaded").first).to_be_visible()
        assert page.faults == []


def test_with_kafka_down_from_the_start_the_page_says_so(page, tmp_path):
    with Service(tmp_path, "web", "--broker", f"127.0.0.1:{free_port()}") as web:
        until(lambda: web.get("/healthz")[0] == 200, "the page", 60)
        page.goto(web.url)
        expect(page.locator("#empty")).to_contain_text("No connection to Kafka")
