"""Views and widgets on a plain page in headless Chromium. A widget's model is tied to the real Python object."""

import json
import shutil
from contextlib import contextmanager

from prerequisites import require, unavailable

from nestex.explore import Trace

PATIENCE = 180  # seconds; only a failing test waits this long

_BROWSERS = ["chromium", "chromium-browser", "google-chrome"]
_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
_MOUNT = """async ([module, state]) => {
  const listeners = {}, unsaved = {};
  const set = (name, value) => {
    if (JSON.stringify(state[name]) === JSON.stringify(value)) return;
    state[name] = value;
    for (const listener of listeners[`change:${name}`] ?? []) listener();
  };
  const model = {
    get: (name) => state[name],
    set: (name, value) => set(name, (unsaved[name] = value)),
    on: (event, listener) => (listeners[event] ??= []).push(listener),
    async save_changes() {
      if (window.model !== model) return;
      const changes = JSON.stringify(unsaved);
      for (const name in unsaved) delete unsaved[name];
      for (const [name, value] of Object.entries(JSON.parse(await window.kernel(changes)))) set(name, value);
    },
  };
  const poll = async () => { await model.save_changes(); if (window.model === model) setTimeout(poll, 100); };
  window.model = model;
  const loaded = await import(URL.createObjectURL(new Blob([module], { type: "text/javascript" })));
  loaded.default.render({ model, el: document.querySelector("main") });
  poll(); // lint answers later
}"""


def require_browser():
    require("playwright")
    if not any(map(shutil.which, _BROWSERS)):
        unavailable("needs chromium on PATH")


@contextmanager
def chromium():
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE * 1000 / 3)
    with sync_playwright() as playwright:
        program = next(filter(None, map(shutil.which, _BROWSERS)))
        browser = playwright.chromium.launch(executable_path=program, args=_FLAGS)
        yield browser
        browser.close()


class Stage:
    """One page that is offline. `problems` gathers its requests and its scripts' errors."""

    def __init__(self, browser):
        self.page = browser.new_page(viewport={"width": 1000, "height": 1100}, offline=True)
        self.problems, self._widget = [], None
        self.page.set_default_timeout(PATIENCE * 1000 / 3)
        self.page.on("pageerror", lambda error: self.problems.append(error.stack))
        self.page.on("request", lambda request: request.url.startswith("blob:") or self.problems.append(request.url))
        self.page.expose_function("kernel", self._receive)

    def _state(self, wanted):
        return {name: getattr(self._widget, name) for name in self._widget.keys if wanted(name)}

    def _receive(self, changes):
        self._widget.set_state(json.loads(changes))
        return json.dumps(self._state(("_report", "_findings", "_panel", "_files").__contains__))

    def _set(self, html, dark):
        theme = "background:#111;color:#eee;color-scheme:dark" if dark else "background:#fff;color:#111"
        self.page.mouse.move(0, 0)
        self.page.evaluate("window.model = null")
        self.page.set_content(f'<!doctype html><body style="{theme}"><main>{html}</main></body>')
        return self.page.locator("main")

    def show(self, shown, dark=False):
        """Draw a view, a trace or a playground."""
        if hasattr(shown, "_repr_html_"):
            return self._set(shown._repr_html_(), dark)
        if isinstance(shown, Trace):
            return self._set(shown._repr_mimebundle_()["text/html"], dark)
        main, self._widget = self._set(f"<style>{shown._css}</style>", dark), shown
        state = json.loads(json.dumps(self._state(lambda name: name != "layout")))
        self.page.evaluate(f"(both) => ({_MOUNT})(JSON.parse(both))", json.dumps([self._widget._esm, state]))
        return main


def expect(locator):
    from playwright import sync_api

    return sync_api.expect(locator)


def press(widget, *labels):
    for label in labels:
        widget.get_by_role("button", name=label, exact=True).click()
