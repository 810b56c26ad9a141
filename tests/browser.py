"""Headless Chromium on a review page, for the tests and the benchmark."""

import os
from contextlib import contextmanager

from selenium import webdriver
from selenium.webdriver.support.wait import WebDriverWait

FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update", "--window-size=1400,950"),
    "--host-resolver-rules=MAP * ~NOTFOUND",
]


class Page:
    """A page as its user meets it: through keys, clicks, the text on it and the file it saves."""

    def __init__(self, driver, downloads):
        self.driver, self.downloads = driver, downloads

    def open(self, path):
        self.driver.get(path.as_uri())
        self.wait(lambda: self.text("number"))

    def reload(self):
        self.driver.refresh()
        self.wait(lambda: self.text("number"))

    def wait(self, condition):
        return WebDriverWait(self.driver, 60, poll_frequency=0.02).until(lambda _: condition())

    def element(self, name):
        return self.driver.find_element("id", name)

    def text(self, name):
        return self.element(name).text

    def press(self, keys, holding=None):
        actions = webdriver.ActionChains(self.driver)
        if holding:
            actions.key_down(holding).send_keys(keys).key_up(holding).perform()
        else:
            actions.send_keys(keys).perform()

    def go(self, trial):
        self.press(f"g{trial}{webdriver.Keys.ENTER}")

    def click(self, name, x, y):
        """Click so many pixels from an element's top left corner."""
        element = self.element(name)
        x, y = x - element.rect["width"] / 2, y - element.rect["height"] / 2
        actions = webdriver.ActionChains(self.driver, duration=0)
        actions.move_to_element_with_offset(element, round(x), round(y)).click().perform()

    def save(self):
        earlier = set(self.downloads.glob("*.csv"))
        self.press("s")
        [path] = self.wait(
            lambda: {path for path in self.downloads.glob("*.csv") if path.stat().st_size} - earlier
        )
        return path

    def load(self, path):
        self.element("file").send_keys(str(path))
        self.wait(lambda: "loaded" in self.text("message").lower())


@contextmanager
def chromium(browser_path, driver_path, downloads, preferences=None):
    """Both programs are named, so that Selenium downloads neither."""
    options = webdriver.ChromeOptions()
    options.binary_location = browser_path
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0  # for whom the sandbox cannot start
    for flag in FLAGS + ["--no-sandbox"] * is_root:
        options.add_argument(flag)
    saving = {
        "download.default_directory": str(downloads),
        "profile.default_content_setting_values.automatic_downloads": 1,
    }
    options.add_experimental_option("prefs", saving | (preferences or {}))
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver_path)) as driver:
        yield Page(driver, downloads)
