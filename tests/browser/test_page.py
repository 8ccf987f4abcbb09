"""The page's fields and messages, at 360x640 and by keyboard."""

from page import Case, browser, element, holds, resize, says, screenshot, text_of
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.by import By
from shop import eventually

PLACES = """
return [...document.querySelectorAll("input, select, textarea, button")]
  .map((item) => item.getBoundingClientRect()).filter(({ width }) => width).map(({ x, y }) => [x + scrollX, y + scrollY]);
"""
IS_BESIDE_AND_ON_SCREEN = """
const [field, error] = [...arguments].map((item) => item.getBoundingClientRect());
return error.top >= field.bottom && error.top < field.bottom + 12 && error.bottom <= innerHeight && error.right <= innerWidth;
"""
COVERED = """
const boxes = (selector) => [...document.querySelectorAll(selector)]
  .map((item) => [item, item.getBoundingClientRect()]).filter(([, box]) => box.width);
scrollTo(0, 0);
return boxes("[role=alert], #covered").filter(([item]) => item.textContent).flatMap(([message, a]) =>
  boxes("canvas, input, select, textarea, button")
    .filter(([, b]) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom)
    .map(([item]) => `${message.id} covers ${item.id}`));
"""


def press(*keys):
    ActionChains(browser).send_keys(*keys).perform()


def focused():
    return browser.switch_to.active_element.get_attribute("id")


def tab_to(name):
    for _ in range(25):
        press(Keys.TAB)
        if focused() == name:
            return
    raise AssertionError(f"the Tab key does not reach #{name}")


class Page(Case):
    def setUp(self):
        self.open_shop()
        self.open_page()

    def has_control(self, name, value):
        eventually(f"{name} is {value!r}", lambda: self.shop.read(f"vfd.d/{name}") == f"{value}\n")

    def test_typing_reaches_the_display(self):
        resize(900, 1060)
        element("text").send_keys("Crème brûlée  4.50\nTotal  14.60 €")
        self.shop.shows("Crème brûlée    4.50", "Total        14.60 €")
        says("rows", "Crème brûlée    4.50\nTotal        14.60 €")
        screenshot("desktop")
        element("clear").click()
        self.shop.shows("")
        self.assertEqual([entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"], [])

    def test_text_from_the_driver_is_never_markup(self):
        self.shop.run("echo '<img src=x><b>bold' > vfd; echo '<b>9' > vfd.d/brightness 2> error || true")
        says("rows", "<img src=x><b>bold")
        says("health", "<b>9")
        self.assertEqual(browser.find_elements(By.CSS_SELECTOR, "img, b"), [])

    def test_a_screen_reader_hears_each_write_but_no_step_of_scrolling(self):
        self.shop.run("echo 50 > vfd.d/scroll_step_ms; printf 'Welcome to the Corner Bakery and Tea Room\\nOpen' > vfd")
        says("spoken", "Welcome")
        heard = text_of("spoken")
        says("rows", "Tea Room")
        self.assertEqual(text_of("spoken"), heard)
        self.assertIsNone(element("rows").get_attribute("role"))
        self.shop.run("echo Declined > vfd.d/notice")
        says("spoken", "Declined")
        nodes = browser.execute_cdp_cmd("Accessibility.getFullAXTree", {})["nodes"]
        named = [(node["role"]["value"], node.get("name", {}).get("value", "")) for node in nodes if not node["ignored"]]
        self.assertTrue(all(name for role, name in named if role in ("textbox", "button", "slider", "combobox", "spinbutton")))

    def test_a_keyboard_is_enough(self):
        self.shop.run("echo 0 > vfd.d/notice_s")
        press(Keys.TAB, "Tea")
        tab_to("banner")
        press("Till closed", Keys.TAB, Keys.ENTER)
        self.shop.shows("Till closed")
        says("covered", "Banner")
        tab_to("brightness")
        press(Keys.LEFT, Keys.LEFT, Keys.TAB, Keys.DOWN)
        self.shop.shows("    Till closed")
        self.has_control("brightness", 2)
        tab_to("notice")
        press("Card declined", Keys.ENTER)
        says("covered", "Notice")
        self.assertEqual(browser.execute_script("return document.documentElement.scrollWidth"), 360)
        browser.execute_script("scrollTo(0, 0)")
        screenshot("phone")
        self.shop.run("echo > vfd.d/notice")
        tab_to("lower")
        press(Keys.ENTER)
        self.shop.shows("        Tea")
        eventually("the mark goes", lambda: not text_of("covered"))

    def test_it_follows_the_controls_and_the_printer(self):
        for name, value in [("wrap", "words"), ("notice_s", "9"), ("idle", "hold"), ("banner", "Closed"), ("brightness", "1")]:
            self.shop.run(f"echo {value} > vfd.d/{name}")
            holds(name, value)
        element("wrap").send_keys(Keys.UP)
        self.has_control("wrap", "cells")
        element("idle").send_keys(Keys.DOWN, Keys.DOWN)
        holds("idle", "hold")
        element("end").click()
        self.has_control("idle", "auto")
        holds("idle", "auto")
        says("printer", "Paperunknown")
        with open(self.shop.folder / "vfd-printer", "wb"):
            says("printer", "Held openyes")

    def test_what_is_being_typed_is_not_overwritten(self):
        element("banner").send_keys("Back at")
        element("notice_s").send_keys("0")
        self.shop.run("echo Closed > vfd.d/banner; echo 7 > vfd.d/notice_s; echo words > vfd.d/wrap")
        holds("wrap", "words")
        self.assertEqual([element(name).get_property("value") for name in ("banner", "notice_s")], ["Back at", "50"])

    def test_a_refusal_is_beside_its_field_and_moves_nothing(self):
        places = browser.execute_script(PLACES)
        tab_to("blink_ms")
        press("999999", Keys.ENTER)
        says("blink_ms-error", "from 0 to 60000")
        holds("blink_ms", "0")
        screenshot("refusal")
        self.assertTrue(browser.execute_script(IS_BESIDE_AND_ON_SCREEN, element("blink_ms"), element("blink_ms-error")))
        self.assertEqual((focused(), browser.execute_script(PLACES)), ("blink_ms", places))

        # The press of the button takes the focus from the field, so the refusal comes before its release.
        self.shop.run("echo Tea > vfd")
        self.shop.shows("Tea")
        element("notice_s").send_keys("99999999999")
        browser.execute_script("scrollTo(0, 0)")
        ActionChains(browser).click_and_hold(element("clear")).perform()
        says("notice_s-error", "whole number")
        ActionChains(browser).release().perform()
        self.shop.shows("")

    def test_a_long_message_covers_nothing_and_goes_with_its_cause(self):
        self.shop.run("echo Closed > vfd.d/banner")
        element("notice_s").send_keys("9" * 40, Keys.ENTER)
        says("notice_s-error", "whole number")
        says("health", "under a minute ago")
        self.assertGreater(element("notice_s-error").size["height"], 30)
        self.assertEqual(browser.execute_script(COVERED), [])
        self.shop.run("echo 7 > vfd.d/notice_s")
        eventually("the message goes", lambda: not text_of("notice_s-error"))

    def test_an_emptied_banner_field_follows_the_driver_again(self):
        element("banner").send_keys("x", Keys.BACKSPACE)
        self.shop.run("echo Closed > vfd.d/banner")
        holds("banner", "Closed")

    def test_the_slider_undoes_a_legacy_programs_dimming_with_the_display_in_view(self):
        self.shop.run(r"printf '\x1b@\x1fX\x01Tea' > vfd")
        holds("brightness", "1")
        element("brightness").send_keys(Keys.END)
        eventually("it is bright", lambda: "shown_brightness=4" in self.shop.read("vfd.d/status"))
        element("idle_brightness").send_keys(Keys.SHIFT)
        top = browser.execute_script("return arguments[0].getBoundingClientRect().top", element("screen"))
        self.assertGreaterEqual(top, 0)

    def test_two_spaces_in_a_notice_stand_for_a_tab(self):
        element("notice").send_keys("Deposit  0.25", Keys.ENTER)
        self.shop.shows("Deposit         0.25")

    def test_it_names_what_has_gone_and_keeps_the_focus(self):
        press(Keys.TAB)
        for command, start, name in [("serve", self.shop.start_driver, "Driver away"), ("web", self.shop.start_web, "Server away")]:
            self.shop.stop(command)
            says("state", name)
            press("x")
            says("text-error", "Not sent")
            self.assertEqual((focused(), browser.execute_script(COVERED)), ("text", []))
            screenshot(f"without-{command}")
            start()
            says("state", "Live")
            eventually("the error goes", lambda: not text_of("text-error"))
            press(Keys.BACKSPACE, command)
            self.shop.shows(element("text").get_property("value"))
        self.shop.stop("serve")
        browser.refresh()
        says("problem", "no driver serves")
        self.shop.start_driver()
        says("state", "Live")

    def test_it_names_what_hangs(self):
        for command, name in [("serve", "Driver not answering"), ("web", "Server away")]:
            with self.shop.hung(command):
                element("text").send_keys("x")
                says("state", name)
            says("state", "Live")

    def test_a_hidden_tab_holds_no_connection(self):
        browser.minimize_window()
        try:
            eventually("the tab is hidden", lambda: browser.execute_script("return document.hidden"))
            eventually("it has hung up", lambda: self.shop.connections() == 0)
            self.shop.run("echo Meanwhile > vfd")
        finally:
            browser.maximize_window()
        says("rows", "Meanwhile")

    def test_seven_windows_all_work(self):
        first = browser.current_window_handle
        try:
            for _ in range(6):
                browser.switch_to.new_window("window")
                browser.get(self.shop.url)
                says("state", "Live")
            for number, window in enumerate(browser.window_handles):
                browser.switch_to.window(window)
                element("text").send_keys(str(number))
                self.shop.shows(str(number))
                says("rows", str(number))
        finally:
            for window in set(browser.window_handles) - {first}:
                browser.switch_to.window(window)
                browser.close()
            browser.switch_to.window(first)
