"""What other sites' pages can do with `vfdd web` in Chromium. Run `scripts/test-browser`."""

import json

from page import Case, browser, says
from selenium.webdriver.common.by import By
from shop import eventually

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


def odoo(**params):
    body = json.dumps({"jsonrpc": "2.0", "method": "call", "id": 7, "params": params})
    return {"method": "POST", "headers": {"Content-Type": "application/json"}, "body": body}


class OtherSites(Case):
    def setUp(self):
        self.open_shop()

    def fetch(self, path, **options):
        return browser.execute_async_script(FETCH, self.shop.url + path, options)

    def test_an_allowed_origin_reaches_the_display_as_each_till(self):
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
        eventually("it is printed", lambda: "Receipt\n" in self.shop.read("receipt"))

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
        self.assertEqual(browser.find_elements(By.ID, "screen"), [])
        browser.get(self.shop.stranger)
        browser.execute_script("location = arguments[0]", self.shop.url)
        eventually("the page loads", lambda: browser.find_elements(By.ID, "screen"))
        says("state", "Live")
