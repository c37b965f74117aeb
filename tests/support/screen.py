"""The dashboard open in a browser, with an ear on its speaker and an eye on its console."""

from urllib.parse import quote

from playwright.sync_api import expect

from tests.support.lsl import wait_for
from tests.support.server import PATIENCE_S

expect.set_options(timeout=PATIENCE_S * 1000)

# Notes the tones that are repeating, and passes all sound through an analyser.
_EAR = """
window.ear = { tones: new Set(), analyser: null };
const { start, stop, connect } = AudioBufferSourceNode.prototype;
Object.assign(AudioBufferSourceNode.prototype, {
  start() { if (this.loop) ear.tones.add(this); start.call(this); console.debug("tone"); },
  stop() { ear.tones.delete(this); stop.call(this); },
  connect(target) {
    ear.analyser ??= new AnalyserNode(this.context, { fftSize: 32768 });
    if (target === this.context.destination) connect.call(this, ear.analyser);
    return connect.call(this, target);
  },
});
"""
_TONES_BY_PERIOD_S = {6: "high", 4: "lost", 12: "technical"}
_PEAK = """() => {
  const samples = new Float32Array(32768);
  ear.analyser?.getFloatTimeDomainData(samples);
  return Math.max(...samples);
}"""


class Screen:
    def __init__(self, browser, server, size=(1440, 900), **options):
        self.server = server
        viewport = {"width": size[0], "height": size[1]}
        self.page = page = browser.new_page(viewport=viewport, **options)
        self.errors, self.urls = [], []
        # Chromium logs each refused request, so a test that provokes some names them here.
        self.tolerated = ()
        page.set_default_timeout(PATIENCE_S * 1000)
        page.add_init_script(_EAR)
        page.on("console", lambda line: line.type == "error" and self.errors.append(line.text))
        page.on("pageerror", lambda error: self.errors.append(error.stack))
        page.on("dialog", lambda dialog: self.errors.append(f"dialog: {dialog.message}"))
        page.on("request", lambda request: self.urls.append(request.url))
        page.on("websocket", lambda socket: self.urls.append(socket.url.replace("ws", "http", 1)))

    def open(self, view="", argument=None):
        """Go to a view, which reloads nothing if the page is open already."""
        tail = "" if argument is None else "/" + quote(argument, safe="")
        self.page.goto(f"{self.server.url}/#/{view}{tail}")
        self.wait_live()
        return self

    def wait_live(self):
        expect(self.page.locator("#link")).to_have_text("Live")

    def close(self):
        """Fail if the page has logged an error, or asked anything of another origin."""
        self.page.context.close()
        assert [url for url in self.urls if not url.startswith(f"{self.server.url}/")] == []
        errors = [e for e in self.errors if not any(part in e for part in self.tolerated)]
        assert not errors, errors

    def find(self, selector):
        return self.page.locator(selector)

    def tile(self, name):
        return self.find(".tile").filter(has=self.page.get_by_role("link", name=name, exact=True))

    def alarm(self, kind="seizure"):
        return self.find(f"[data-alarm][data-kind={kind}]")

    def press(self, name, role="button"):
        self.page.get_by_role(role, name=name, exact=True).click()

    def fact(self, term):
        return self.find(f"dt:text-is('{term}') + dd")

    def at_traces(self, across, down=0.5):
        """Give the point that is those shares across and down the traces."""
        self.find(".overlay").scroll_into_view_if_needed()
        box = self.find(".overlay").bounding_box()
        return box["x"] + across * box["width"], box["y"] + down * box["height"]

    def drag(self, start, end):
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*end, steps=3)
        self.page.mouse.up()

    def drag_handle(self, name, across):
        box = self.page.get_by_role("slider", name=name).bounding_box()
        x, y = self.at_traces(across)
        self.drag((box["x"] + box["width"] / 2, y), (x, y))

    def go_to(self, time):
        self.page.keyboard.press("g")
        self.page.keyboard.type(time)
        self.page.keyboard.press("Enter")

    def download(self, name):
        with self.page.expect_download() as started:
            self.press(name, "link")
        return started.value.path()

    def tones(self):
        periods_s = self.page.evaluate("[...ear.tones].map((tone) => tone.buffer.duration)")
        return [_TONES_BY_PERIOD_S[period_s] for period_s in periods_s]

    def wait_tone(self, name):
        wait_for(lambda: self.tones() == ([name] if name else []), PATIENCE_S)

    def wait_audible(self):
        wait_for(lambda: self.page.evaluate(_PEAK) > 0.1, PATIENCE_S)

    def pixels(self, selector, colour, across=(0, 1)):
        """Count a canvas's pixels that have one of the page's named colours, in a part of it."""
        return self.find(f"{selector} canvas").evaluate(
            """(canvas, [name, across]) => {
              const hex = getComputedStyle(canvas).getPropertyValue(`--${name}`);
              const rgb = [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));
              const [left, right] = across.map((share) => Math.round(share * canvas.width));
              if (right === left) return 0;
              const pen = canvas.getContext("2d");
              const { data } = pen.getImageData(left, 0, right - left, canvas.height);
              let count = 0;
              for (let at = 0; at < data.length; at += 4) {
                const near = (value, n) => Math.abs(data[at + n] - value) < 25;
                count += data[at + 3] > 0 && rgb.every(near);
              }
              return count;
            }""",
            [colour, across],
        )

    def wait_drawn(self, selector, colour):
        wait_for(lambda: self.pixels(selector, colour) > 20, PATIENCE_S)
