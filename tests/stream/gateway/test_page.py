"""The bridge's page in Chromium, from a real gateway, with a worker ashore."""

import base64
import json
import shutil
import urllib.error
import urllib.request
from concurrent.futures import ThreadPoolExecutor

import pytest
from playwright.sync_api import expect, sync_playwright

from stream.bus.broker import free_port
from stream.bus.publish import publish
from stream.inputs.routes import read_route
from tests.needs import need
from tests.services import Service, get, on
from tests.traffic import message, order, sample, ship_file
from tests.workers import published, until

expect.set_options(timeout=180_000)


def in_thread(function, *arguments):
    """Playwright's event loop runs in the test's own thread."""
    with ThreadPoolExecutor() as pool:
        return pool.submit(function, *arguments).result()


@pytest.mark.kafka
def test_an_answer_waits_in_the_spool_while_the_link_is_down_and_then_takes_effect_once(
    bus, start_worker, tmp_path
):
    need(shutil.which("chromium"), "Chromium")
    start_worker(bus)
    publish(bus, [message(ship_file()), message(order(voyage_id="<i>V1</i>"))])
    log = tmp_path / "log.jsonl"
    log.write_text("".join(json.dumps(sample(minute)) + "\n" for minute in range(3)))
    gateway = ("gateway", "--ship", "A", "--source", log, "--send-every-s", 1)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page, faults = browser.new_page(viewport={"width": 1280, "height": 800}), []
        page.on("pageerror", lambda error: faults.append(error))
        with Service(tmp_path, *gateway, *on(bus)) as linked:
            until(lambda: linked.get("/")[0] == 200, "the page")
            page.goto(linked.url)
            expect(page.locator("#voyage")).to_have_text("<i>V1</i>")
            (*_, advice) = in_thread(published, bus, "ship.advice")
            expect(page.locator("#power")).to_have_text(f"{advice['power_kw']:,.0f}")
            page.screenshot(path=tmp_path / "day.png", full_page=True)
            (tmp_path / "advice.rtz").write_text(linked.get("/advice.rtz")[1])
            assert read_route(tmp_path / "advice.rtz").waypoints[-1].lat == pytest.approx(43)
            assert linked.stop() == 0
        expect(page.get_by_role("alert").first).to_contain_text("The gateway does not answer")

        cap_kw = round(0.8 * advice["power_kw"])
        page.set_viewport_size({"width": 375, "height": 700})
        with Service(tmp_path, *gateway, "--broker", f"127.0.0.1:{free_port()}") as cut_off:
            until(lambda: cut_off.get("/")[0] == 200, "the page")
            page.goto(cut_off.url)
            page.get_by_role("button", name="Night").click()
            page.get_by_label("Power cap").focus()
            keys = [*str(cap_kw), "Enter", *["Tab"] * 3, *"Slamming", *["Tab"] * 3, "Enter"]
            for key in keys:  # the first Enter, in a field, must not answer
                page.keyboard.press(key)
            expect(page.get_by_role("status")).to_contain_text("waits for the link")
            expect(page.locator("#link")).to_have_text("No link to the shore")
            assert "Expired" not in page.locator("#banner").inner_text()
            assert page.evaluate("document.documentElement.scrollWidth") <= 375
            page.screenshot(path=tmp_path / "night.png", full_page=True)

        with Service(tmp_path, *gateway, *on(bus)) as linked:
            until(lambda: linked.get("/")[0] == 200, "the page")
            page.goto(linked.url)
            expect(page.locator("#caps")).to_contain_text(f"At most {cap_kw:,} kW")
            assert int(page.locator("#power").inner_text().replace(",", "")) <= cap_kw
            (reply,) = in_thread(published, bus, "ship.replies")
            assert (reply["answer"], reply["note"]) == ("declined", "Slamming")
            assert reply["advice_id"] == advice["message_id"]
            page.get_by_role("button", name="Lift").click()
            expect(page.locator("#caps")).to_be_empty()
        assert not faults


def test_the_page_is_guarded(tmp_path, shiptwin):
    gateway = ("gateway", "--ship", "A", "--broker", f"127.0.0.1:{free_port()}")
    assert "needs SHIPTWIN_PAGE_PASSWORD" in shiptwin(*gateway, "--http", "0.0.0.0:1").stderr

    def post(url, kind, **fields):
        body = json.dumps({"advice_id": "a", "answer": "declined"} | fields).encode()
        request = urllib.request.Request(f"{url}/api/replies", body, {"Content-Type": kind})
        try:
            return urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request).status
        except urllib.error.HTTPError as error:
            return error.code

    with Service(tmp_path, *gateway) as open_page:
        until(lambda: open_page.get("/")[0] == 200, "the page")
        assert open_page.get("/api/bridge", Host="other.example")[0] == 403
        assert post(open_page.url, "text/plain") == 415
        assert post(open_page.url, "application/json", max_power_kw=-5) == 422
        assert json.loads(open_page.get("/api/bridge")[1])["unsent_replies"] == 0
    with Service(tmp_path, *gateway, SHIPTWIN_PAGE_PASSWORD="made-up") as locked:
        until(lambda: locked.get("/")[0] == 401, "the page")
        assert post(locked.url, "application/json") == 401
        login = "Basic " + base64.b64encode(b"officer:made-up").decode()
        assert get(locked.url, Authorization=login)[0] == 200
