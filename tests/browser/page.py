"""The one Chromium that all the tests share, and ways to look at the page in it."""

import atexit
import os
import unittest
from pathlib import Path

from selenium.webdriver.common.by import By
from selenium.webdriver.remote.webelement import WebElement
from shop import DISPLAY, Shop, chromium, eventually

browser = chromium()
atexit.register(browser.quit)


def element(name: str) -> WebElement:
    return browser.find_element(By.ID, name)


def text_of(name: str) -> str:
    return element(name).get_property("textContent")


def says(name: str, text: str) -> None:
    eventually(f"#{name} says {text!r}", lambda: text in text_of(name))


def holds(name: str, value: str) -> None:
    eventually(f"#{name} holds {value!r}", lambda: element(name).get_property("value") == value)


def screenshot(name: str) -> None:
    if folder := os.environ.get("SCREENSHOTS"):
        browser.save_screenshot(str(Path(folder, f"{name}.png")))


def resize(width: int, height: int, scale: int = 1) -> None:
    metrics = {"width": width, "height": height, "deviceScaleFactor": scale, "mobile": width < 600}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)


class Case(unittest.TestCase):
    def open_shop(self, display: str = DISPLAY, draws_dots: bool = False) -> None:
        self.shop = Shop(display)
        self.addCleanup(self.shop.close)
        self.addCleanup(browser.get, "about:blank")
        self.shop.open(draws_dots)

    def open_page(self) -> None:
        """Opens it at the size of a small phone."""
        resize(360, 640, 2)
        browser.get_log("browser")
        browser.get(self.shop.url)
        says("state", "Live")
