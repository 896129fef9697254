import os
import shutil

import pytest

from helpers import heavy

PHONE = {"width": 360, "height": 700}

# For each figure, how many of the pixels of a small copy are not white.
INK = """() => Promise.all([...document.querySelectorAll("figure")].map(async figure => {
    const image = new Image();
    const text = new XMLSerializer().serializeToString(figure.querySelector("svg"));
    image.src = "data:image/svg+xml," + encodeURIComponent(text);
    await image.decode();
    const pen = Object.assign(document.createElement("canvas"), {width: 300, height: 200}).getContext("2d");
    pen.drawImage(image, 0, 0, 300, 200);
    const bytes = pen.getImageData(0, 0, 300, 200).data;
    const ink = bytes.filter((byte, at) => at % 4 == 0 && byte < 230 && bytes[at + 3]).length;
    return [figure.dataset.name, /="[^"]*\\bNaN[, "]/.test(text) ? 0 : ink];
}))"""
UNFOLD = """() => {
    document.querySelectorAll("details").forEach(fold => fold.open = true);
    return new Promise(done => requestAnimationFrame(() => setTimeout(done)));
}"""


@pytest.fixture
def visit():
    """Opens a page on a phone, offline. Until the test ends, no page may log, ask for or alert anything."""
    sync_playwright = heavy("playwright.sync_api").sync_playwright
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not program and not os.environ.get("CI"):
        pytest.skip("needs Chromium on the PATH")
    assert program, "CI needs Chromium"
    noise = []
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=program) as browser:

        def opened(path, is_unfolded=True):
            """The page, and the names of its figures. Unfolded, each must show something and fit the screen."""
            page = browser.new_page(viewport=PHONE, offline=True)
            page.set_default_timeout(120_000)
            for event in ("console", "pageerror", "dialog"):
                page.on(event, lambda what: noise.append(what))
            page.on("request", lambda asked: None if asked.is_navigation_request() else noise.append(asked.url))
            page.goto(path.as_uri())
            assert noise == []
            page.wait_for_selector("body.drawn")
            assert path.stat().st_size < 5e6
            if is_unfolded:
                page.evaluate(UNFOLD)
                assert [name for name, pixels in page.evaluate(INK) if pixels < 200] == []
            assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
            assert noise == []
            return page, {figure.get_attribute("data-name") for figure in page.locator("figure").all()}

        yield opened
    assert noise == []
