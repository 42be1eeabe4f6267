"""Takes docs/images/{panel,report}.png from a virtual tuning of a whole piano."""

import io
import shutil
import tempfile
import time
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

from benchmarks.served import QUIET_CHROMIUM, served

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"
PHONE = {"width": 390, "height": 740}
GAP_PX = 16
STRINGS_DONE = 110


def shot(page):
    return Image.open(io.BytesIO(page.screenshot())).convert("RGB")


def shot_at(page, prompt, least_readings=0):
    """The panel at the next such prompt, held still by keeping later answers from it."""
    held = []

    def answer(route):
        if held:
            return route.fulfill(json=held[0])
        state = route.fetch().json()
        tuning = state["tuning"]
        if tuning["prompt"]["ask"] == prompt and len(tuning["trace"]) >= least_readings:
            held.append(state)
        return route.fulfill(json=state)

    page.route("**/api/state", answer)
    while not held:
        page.wait_for_timeout(50)
    page.wait_for_timeout(1000)
    picture = shot(page)
    page.unroute_all(behavior="ignoreErrors")
    return picture


def save(name, pictures):
    width, height = pictures[0].size
    sheet = Image.new("RGB", ((width + GAP_PX) * len(pictures) - GAP_PX, height), "white")
    for place, picture in enumerate(pictures):
        sheet.paste(picture, (place * (width + GAP_PX), 0))
    IMAGES.mkdir(parents=True, exist_ok=True)
    sheet.save(IMAGES / name, optimize=True)


def strings_done(service):
    progress = service.ask("/api/state")["tuning"]["progress"]
    return progress["done"] if progress and progress["stage"] == "Fine tuning" else 0


def main():
    with (
        tempfile.TemporaryDirectory() as folder,
        served(folder, "--sim-speed", 60, "--sim-detune", -3) as service,
        sync_playwright() as playwright,
    ):
        chromium = shutil.which("chromium")
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET_CHROMIUM)
        page = browser.new_page(viewport=PHONE)
        page.set_default_timeout(120_000)
        page.goto(service.url)
        page.fill("[name=name]", "Virtual grand")
        pictures = [shot(page)]
        page.click("#start")
        page.wait_for_selector("#prompt.begin")
        page.goto("about:blank")
        while strings_done(service) < STRINGS_DONE:
            if service.ask("/api/state")["tuning"]["prompt"]["ask"] == "begin":
                service.say("ready")
            time.sleep(0.5)
        page.goto(service.url)
        save("panel.png", [*pictures, shot_at(page, "place"), shot_at(page, "test_blow", 70)])
        page.goto("about:blank")
        last = service.finish(timeout_s=3600, poll_s=0.5)
        page.set_viewport_size({"width": 900, "height": 880})
        page.goto(f"{service.url}reports/{last['id']}.html")
        save("report.png", [shot(page)])


if __name__ == "__main__":
    main()
