"""`vfdd web` in Chromium: its page, and what other sites' pages can do. Run `scripts/test-browser`."""

import json
import os
import unittest
from pathlib import Path

from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.by import By
from shop import Shop, chromium, eventually

T = ["#####"] + ["..#.."] * 6
BLANK = ["....."] * 7

# The green of each dot in one cell of a 20-column glass, as the canvas has it.
READ_CELL = """
const [column, row] = arguments, canvas = document.getElementById("glass");
const scale = canvas.width / (19 * 6.4 + 5 + 8), pen = canvas.getContext("2d");
const green = (x, y) => pen.getImageData((4.4 + column * 6.4 + x) * scale, (4.4 + row * 10 + y) * scale, 1, 1).data[1];
return [0, 1, 2, 3, 4, 5, 6].map((y) => [0, 1, 2, 3, 4].map((x) => green(x, y)));
"""
FETCH = """
const [url, options, done] = arguments;
fetch(url, options).then((reply) => reply.text()).then(done, () => done("refused"));
"""
# Adds an element, and waits until it has loaded or failed.
EMBED = """
const [tag, src, done] = arguments;
document.body.append(Object.assign(document.createElement(tag), { src, onload: () => done(), onerror: () => done() }));
"""
SUBMIT = """
const [method, action] = arguments;
const form = Object.assign(document.createElement("form"), { method, action, enctype: "text/plain" });
form.append(Object.assign(document.createElement("input"), { name: "text", value: "Defaced" }));
document.body.append(form);
form.submit();
"""


def setUpModule():
    global browser
    browser = chromium()
    unittest.addModuleCleanup(browser.quit)


def odoo(**params):
    body = json.dumps({"jsonrpc": "2.0", "method": "call", "id": 7, "params": params})
    return {"method": "POST", "headers": {"Content-Type": "application/json"}, "body": body}


def element(name):
    return browser.find_element(By.ID, name)


def says(name, text):
    eventually(f"#{name} says {text!r}", lambda: text in element(name).get_property("textContent"))


def dots(column, row=0):
    greens = browser.execute_script(READ_CELL, column, row)
    return ["".join("#" if green > 150 else "." for green in line) for line in greens]


def screenshot(name):
    if folder := os.environ.get("SCREENSHOTS"):
        browser.save_screenshot(str(Path(folder, f"{name}.png")))


def screen(width, height, scale=1):
    metrics = {"width": width, "height": height, "deviceScaleFactor": scale, "mobile": width < 600}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)


class Case(unittest.TestCase):
    def setUp(self):
        self.shop = Shop()
        self.addCleanup(self.shop.close)
        self.addCleanup(browser.get, "about:blank")
        self.shop.open()


class Page(Case):
    def setUp(self):
        super().setUp()
        screen(900, 728)
        browser.get_log("browser")
        browser.get(self.shop.url)
        says("state", "Live")
        eventually("the controls are read", lambda: browser.find_element(By.NAME, "notice_s").get_property("value"))

    def test_typing_reaches_the_glass_and_lights_the_dots(self):
        element("text").send_keys("Tea  2.50\nTotal  7.10")
        self.shop.shows("Tea             2.50", "Total           7.10")
        eventually("each row begins with a T", lambda: dots(0, 0) == dots(0, 1) == T)
        self.assertEqual(dots(10), BLANK)
        element("clear").click()
        eventually("the dots go out", lambda: dots(0) == BLANK)
        self.assertEqual([entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"], [])

    def test_a_write_from_the_shell_appears_with_its_brightness(self):
        self.shop.run(r"printf 'Crème brûlée\t4.50\nTotal\t14.60 €\n' > vfd")
        says("rows", "Crème brûlée    4.50\nTotal        14.60 €")
        eventually("the T is lit", lambda: dots(0, 1) == T)
        browser.execute_script("document.getElementById('text').value = 'Crème brûlée  4.50\\nTotal  14.60 €'")
        screenshot("desktop")
        full = browser.execute_script(READ_CELL, 0, 1)[0][0]
        self.shop.run("echo 1 > vfd.d/brightness")
        eventually("it dims", lambda: 60 < browser.execute_script(READ_CELL, 0, 1)[0][0] < full - 20)
        screenshot("dim")
        self.shop.run("echo 0 > vfd.d/brightness")
        eventually("it is dark", lambda: dots(0, 1) == BLANK)

    def test_text_from_the_glass_is_never_markup(self):
        self.shop.run("echo '<img src=x><b>bold' > vfd; echo '<b>9' > vfd.d/brightness 2> error || true")
        says("rows", "<img src=x><b>bold")
        says("health", "<b>9")
        self.assertEqual(browser.find_elements(By.CSS_SELECTOR, "img, b"), [])

    def test_a_screen_reader_gets_the_rows(self):
        self.shop.run("echo Welcome > vfd")
        says("rows", "Welcome")
        nodes = browser.execute_cdp_cmd("Accessibility.getFullAXTree", {})["nodes"]
        named = [(node["role"]["value"], node.get("name", {}).get("value", "")) for node in nodes if not node["ignored"]]
        self.assertTrue(any(role == "StaticText" and name.startswith("Welcome") for role, name in named), named)
        self.assertTrue(all(name for role, name in named if role in ("textbox", "button", "slider", "combobox", "spinbutton")))

    def test_a_phone_and_a_keyboard_are_enough(self):
        screen(360, 900, 2)
        self.shop.run("echo 0 > vfd.d/notice_s")
        ActionChains(browser).send_keys(Keys.TAB, "Tea", Keys.TAB * 3, "Till closed", Keys.ENTER).perform()
        eventually("the notice is marked", element("covered").is_displayed)
        self.assertEqual(self.shop.read("vfd.d/notice").strip(), "Till closed")
        ActionChains(browser).send_keys(Keys.TAB, Keys.TAB, Keys.LEFT, Keys.TAB, Keys.DOWN).perform()
        self.shop.shows("    Till closed")
        self.assertEqual(self.shop.read("vfd.d/brightness"), "3\n")
        self.assertEqual(browser.execute_script("return document.documentElement.scrollWidth"), 360)
        screenshot("phone")
        self.shop.run("echo > vfd.d/notice")
        says("rows", "Tea")
        eventually("the mark goes", lambda: not element("covered").is_displayed())

    def test_a_refused_value_is_explained(self):
        browser.find_element(By.NAME, "blink_ms").send_keys("999999", Keys.ENTER)
        says("refusal", "from 0 to 60000")

    def test_it_recovers_by_itself(self):
        for command, start in [("serve", self.shop.start_driver), ("web", self.shop.start_web)]:
            self.shop.stop(command)
            says("problem", "The driver is away")
            self.assertFalse(element("text").is_enabled())
            screenshot(f"without-{command}")
            start()
            self.shop.run(f"echo 'Back: {command}' > vfd")
            says("rows", f"Back: {command}")
            says("state", "Live")
        self.shop.stop("serve")
        browser.refresh()
        says("problem", "no driver serves")
        self.shop.start_driver()
        says("state", "Live")


class OtherSites(Case):
    def fetch(self, path, **options):
        return browser.execute_async_script(FETCH, self.shop.url + path, options)

    def test_an_allowed_origin_reaches_the_glass_as_each_till(self):
        browser.get(self.shop.till)
        self.fetch("/text", method="PUT", body="Tea\t2.50")
        self.shop.shows("Tea             2.50")
        self.fetch("/display/index.php?text=" + "Total TTC".ljust(20) + "14,60 €")
        self.shop.shows("Total TTC", "14,60 €")
        self.assertEqual(self.fetch("/hw_proxy/hello"), "ping")
        reply = self.fetch("/hw_proxy/send_text_customer_display", **odoo(text_to_display='["Käse", "6.40"]'))
        self.assertIs(json.loads(reply)["result"], True)
        self.shop.shows("Käse", "6.40")
        line = {"action": "add_line", "product_name": "Brie", "quantity": 2, "unit_price": 3.2, "total": 6.4}
        self.fetch("/hw_proxy/display_show", **odoo(data=line))
        self.shop.shows("Brie", "2 x 3.20        6.40")
        self.fetch("/print", method="POST", body="Receipt\n")
        eventually("it is printed", lambda: self.shop.read("receipt") == "Receipt\n")

    def test_another_origin_cannot(self):
        shop, dolibarr = self.shop, "/display/index.php?text=Defaced"
        shop.run("echo Untouched > vfd")
        browser.get(shop.stranger)
        self.assertEqual(self.fetch("/text"), "refused")
        self.assertEqual(self.fetch("/hw_proxy/send_text_customer_display", **odoo(text_to_display='["Defaced"]')), "refused")
        for path in ("/text", "/print"):
            self.fetch(path, method="POST", body="Defaced", mode="no-cors", referrerPolicy="no-referrer")
        self.fetch(dolibarr, mode="no-cors")
        for tag in ("img", "script", "iframe"):
            browser.execute_async_script(EMBED, tag, shop.url + dolibarr)
        for method, path in [("post", "/text"), ("post", "/print"), ("get", dolibarr)]:
            browser.get(shop.stranger)
            browser.execute_script(SUBMIT, method, shop.url + path)
            eventually("the form is refused", lambda: "origin" in browser.page_source)
        # As if the stranger had pointed its own name at this machine.
        browser.get(shop.url.replace("127.0.0.1", "stranger.test") + dolibarr)
        # The server saw and refused each one: it was not the browser that kept them back.
        self.assertGreaterEqual(shop.read("web.log").count("\n") - 1, 12)
        self.assertEqual((shop.read("vfd").split(), shop.read("receipt")), (["Untouched"], ""))
        self.assertNotIn("Defaced", shop.read("sim.log"))

    def test_the_page_can_be_linked_to_but_not_framed(self):
        browser.get(self.shop.till)
        browser.execute_async_script(EMBED, "iframe", self.shop.url)
        browser.switch_to.frame(0)
        self.assertEqual(browser.find_elements(By.ID, "glass"), [])
        browser.get(self.shop.stranger)
        browser.execute_script("location = arguments[0]", self.shop.url)
        eventually("the page loads", lambda: browser.find_elements(By.ID, "glass"))
        says("state", "Live")
