"""Load a page in Chromium and see what it does."""

import shutil
from dataclasses import dataclass

import pytest

from tests.places import missing

_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@dataclass(frozen=True)
class Seen:
    text: str
    images: int
    problems: list[str]
    """Console errors, requests, scripts, broken or undescribed images, and sideways scrolling."""


def load_page(path, widths=(1400, 380), screenshots=None):
    """Open the file at each width. With a folder as `screenshots`, leave a NAME-WIDTH.png of each there."""
    playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if chromium is None:
        missing("Chromium is not on PATH")
    address, problems = path.resolve().as_uri(), []

    def on_request(route):
        if route.request.url == address:
            route.continue_()
        else:
            problems.append(f"request for {route.request.url}")
            route.abort()

    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=_FLAGS)
        page = browser.new_page()
        page.route("**/*", on_request)
        page.on("console", lambda message: problems.append(f"console: {message.text}"))
        page.on("pageerror", lambda error: problems.append(f"error: {error}"))
        page.goto(address)
        for width in widths:
            page.set_viewport_size({"width": width, "height": 900})
            if page.evaluate("document.documentElement.scrollWidth") > width:
                problems.append(f"scrolls sideways at {width} px")
            if screenshots:
                page.screenshot(path=screenshots / f"{path.stem}-{width}.png", full_page=True)
        images = page.evaluate("[...document.images].map(image => [image.alt, image.naturalWidth])")
        problems += [f"bad image {alt!r}" for alt, pixels in images if not (alt and pixels)]
        problems += ["script"] * page.locator("script").count()
        seen = Seen(page.inner_text("body"), len(images), problems)
        browser.close()
    return seen
