"""The page's picture, dot for dot against that of the simulator at the far end of the line."""

import re

from page import Case, browser, element, resize, says, screenshot
from selenium.webdriver.common.by import By
from shop import DISPLAY, eventually

# How bright the middle of each dot is. The canvas has a margin of two dots more than the simulator.
READ_DOTS = """
const [width, height] = arguments, canvas = document.getElementById("screen");
const scale = canvas.width / (width + 4), { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
const light = (x, y) => {
  const at = 4 * (Math.floor((y + 2.5) * scale) * canvas.width + Math.floor((x + 2.5) * scale));
  return Math.max(data[at], data[at + 1]) * data[at + 3] / 255;
};
return Array.from({ length: height }, (_, y) => Array.from({ length: width }, (_, x) => light(x, y)));
"""
# Draws two cells, and gives the width in dots over which the browser's font has lit anything.
WIDTH_OF_GLYPH = """
const [cells, done] = arguments, canvas = document.getElementById("screen");
import("/vfdd/page.js").then(({ draw }) => {
  draw(canvas, { rows: 1, columns: 2, brightness: 4, annunciators: [], cells });
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height), lit = new Set();
  for (let at = 0; at < data.length; at += 4) if (data[at] > 120 && data[at + 3] > 250) lit.add(at / 4 % canvas.width);
  done((Math.max(...lit) - Math.min(...lit)) / canvas.width * 19);
});
"""


class Dots(Case):
    def start(self, display):
        self.open_shop(display, draws_dots=True)
        self.open_page()
        self.last = self.shop.dots()

    def light(self):
        return browser.execute_script(READ_DOTS, len(self.last[0]), len(self.last))

    def dots(self):
        return ["".join("#" if light > 225 else "." for light in row) for row in self.light()]

    def agree_after(self, script):
        """The script must change the picture, so that two stale pictures cannot pass."""
        self.shop.run(script)
        try:
            eventually(script, lambda: self.last != self.shop.dots() == self.dots())
        except AssertionError:
            self.fail("\n".join([script, "The simulator:", *self.shop.dots(), "The page:", *self.dots()]))
        self.last = self.shop.dots()

    def test_a_legacy_program(self):
        self.start(DISPLAY)
        self.agree_after(r"printf '\x1b@Tea \x1fr\x01HOT\x1fr\x00\x1f$\x01\x02Total 7.10\x1fC\x01' > vfd")
        screenshot("legacy")
        self.agree_after(r"printf '\x1fC\x00\x1fE\xff' > vfd")
        self.assertNotIn("#", "".join(self.last))
        self.agree_after(r"printf '\x1fE\x00' > vfd")
        self.shop.run(r"printf '\x1fX\x01' > vfd")
        eventually("it dims", lambda: 60 < max(map(max, self.light())) < 200)
        self.agree_after(r"printf '\x1b@Next' > vfd")
        self.shop.run(r"printf '\x1fE\x06' > vfd")
        for wanted in (["." * len(row) for row in self.last], self.last) * 2:
            eventually("it blinks", lambda: self.dots() == wanted)

    def test_a_legacy_program_gets_no_looks_that_the_display_lacks(self):
        self.start("--model wincor-ba63")
        self.agree_after(r"printf '\x1b@\x1fX\x01\x1fr\x01Tea\x1fC\x01\x1f#\x01\x02' > vfd")

    def test_points_annunciators_and_glyphs(self):
        self.start("--model cd8220 --emulation epson --glyphs msb-top")
        self.shop.run("echo on > vfd.d/punctuation")
        self.agree_after(r"printf 'a,b;c\t1,234.50\n' > vfd")
        self.agree_after("echo 1,20 > vfd.d/annunciators")
        self.agree_after("echo Ω☕ > vfd")
        self.agree_after("echo '☕ #.#.# .#.#. #.#.# .#.#. #.#.# .#.#. #.#.#' > vfd.d/custom_glyphs")
        self.agree_after("echo 0 > vfd.d/brightness")

    def test_an_led8(self):
        self.start("--model led8")
        size = element("screen").size
        for text, lamp in [("Total 123456.78", "total"), ("Change -9.05", "change")]:
            self.agree_after(f"echo '{text}' > vfd")
            lit = [item.get_property("textContent") for item in browser.find_elements(By.CSS_SELECTOR, "#lamps .lit")]
            self.assertEqual(lit, [lamp])
            eventually("the simulator has that lamp", lambda: re.findall(r"● (\w+)", self.shop.picture()) == lit)
            self.assertEqual(element("screen").size, size)
        says("spoken", "change")
        screenshot("led8")
        self.shop.run("echo Welcome > vfd")
        says("covered", "only an amount")

    def test_a_4x20(self):
        self.start("--models models.toml --model four-rows")
        self.agree_after(r"printf 'Tea\t2.50\nCrème brûlée\t4.50\nBag\t0.10\nTotal\t7.10\n' > vfd")
        self.assertEqual((len(self.last), element("text").get_property("rows")), (42, 4))
        screenshot("4x20")
        resize(900, 800)
        self.agree_after("echo 'Till closed' > vfd.d/banner")

    def test_a_character_with_no_dots_is_drawn_in_the_browsers_font(self):
        self.start(DISPLAY)
        wide, blank = {"text": "Ⅷ", "dots": None}, {"text": " ", "dots": [0] * 5}
        self.assertTrue(3 < browser.execute_async_script(WIDTH_OF_GLYPH, [wide, blank]) <= 5)
        self.assertTrue(6 < browser.execute_async_script(WIDTH_OF_GLYPH, [wide, {"continues": True}]) <= 11)
