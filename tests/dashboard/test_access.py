"""Signing in, other people's text, the keyboard, and small screens."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.server import Server

NOTICE = "Research software, not a medical device"
MARKUP = "<img src=x onerror=alert(1)><b>\"'&amp;"
NAMES = [f"{MARKUP} a/b?c#d%2F\\ מיטה  3 🛏 ".ljust(200, "W"), "__proto__"]
OVERFLOWING = """[...document.querySelectorAll("html, main, .alarm")]
  .filter((part) => part.scrollWidth > part.clientWidth + 1).map((part) => part.tagName)"""


def test_the_token_opens_the_page_and_a_changed_token_leaves_it_loud(tmp_path, new_screen):
    token = "correct-horse-battery-staple-42"
    with Server(tmp_path, token=token) as server:
        server.add_bed("Bed 1", simulated=0)
        screen = new_screen(server)
        screen.tolerated = ("401", "ERR_CONNECTION", "WebSocket connection to")
        page = screen.page

        def sign_in(text):
            page.get_by_label("Token").fill(text)
            page.keyboard.press("Enter")

        page.goto(server.url)
        expect(page.get_by_text(NOTICE)).to_be_visible()
        expect(page.get_by_text("shows no alarms until you sign in")).to_be_visible()
        expect(screen.find("#wrong")).to_be_hidden()
        sign_in("wrong")
        expect(screen.find("#wrong")).to_be_visible()
        sign_in(token)
        screen.tile("Bed 1").click()
        screen.wait_drawn(".traces", "left")
        assert not [url for url in screen.urls if token in url]
        assert page.evaluate("document.cookie + JSON.stringify(localStorage)") == "{}"

        server.stop()
        server.token = token[::-1]
        server.start()
        expect(screen.find("#lost")).to_contain_text("signed out")
        screen.press("Sign in", "link")
        sign_in(server.token)
        screen.wait_live()


@pytest.mark.parametrize("name", NAMES, ids=["long markup", "prototype"])
@pytest.mark.parametrize("size", [(768, 1024), (390, 844)], ids=["tablet", "phone"])
def test_a_bed_name_and_a_note_stay_text_in_every_view_and_fit_a_small_screen(
    name, size, new_screen, past_seizure
):
    alarm = past_seizure(name)
    screen = new_screen(size=size, has_touch=True).open()

    def expect_text(selector, text=name):
        expect(screen.find(selector).first).to_contain_text(text)
        expect(screen.find("img, b:not([role])")).to_have_count(0)
        expect(screen.page.get_by_text(NOTICE)).to_be_in_viewport()
        expect(screen.alarm().get_by_role("button")).to_be_in_viewport(ratio=1)
        if text == name:
            assert screen.find(selector).first.bounding_box()["width"] > 60
        assert screen.page.evaluate(OVERFLOWING) == []

    expect_text("[data-alarm] .name")
    expect_text(".tile")
    screen.find(".tile").tap()
    expect_text(".reader h1")
    screen.wait_drawn(".traces", "left")
    screen.press("History", "link")
    expect_text("[data-entry]")
    screen.find("[data-entry]").first.tap()
    expect_text(".fit h1")
    screen.page.get_by_label("Note").fill(f"</textarea>{name}")
    expect(screen.page.get_by_text("Note saved")).to_be_visible()
    screen.open("review")
    expect_text(f"[data-entry='{alarm['id']}'] .note", f"</textarea>{name}")
    screen.open("studies")
    expect_text("[data-study] a")
    assert screen.find("h1").bounding_box()["height"] < 40, "the heading is broken over two lines"
    for view, argument in (("new-patient", name), ("delete", alarm["study"])):
        screen.open(view, argument)
        expect_text(".card")
    screen.open("remove", name)
    expect_text(".card h1")
    screen.press("Stop monitoring and remove")
    expect(screen.page.get_by_text("No bed is being monitored")).to_be_visible()


def test_a_files_name_stays_text(screen, recording):
    name = "<img src=x onerror=alert(1)>&amp;#?.edf"
    file = {"name": name, "mimeType": "application/octet-stream", "buffer": recording.read_bytes()}
    screen.open("upload").find("[type=file]").set_input_files(file)
    expect(screen.find(".reader h1")).to_contain_text("onerror=alert(1)")
    expect(screen.find("img")).to_have_count(0)


def test_an_alarm_is_acknowledged_and_reviewed_by_keyboard_alone(
    server, screen, past_seizure, page_at
):
    alarm = past_seizure()
    keys = screen.open().page.keyboard

    def tab_to(target):
        expect(target).to_be_visible()
        for _ in range(60):
            keys.press("Tab")
            if target.evaluate("(element) => element === document.activeElement"):
                return
        raise AssertionError(f"Tab never reaches {target}")

    expect(screen.alarm()).to_be_visible()
    keys.press("a")
    expect(screen.alarm().get_by_role("button")).to_be_focused()
    expect(screen.alarm().get_by_role("button")).to_have_css("outline-style", "solid")
    keys.press("Enter")
    expect(screen.alarm()).to_have_count(0)

    for selector in (".tile .name", "a:text-is('History')", "[data-entry] a"):
        tab_to(screen.find(selector))
        keys.press("Enter")
    expect(screen.find(".position")).to_have_text(page_at(alarm))
    for key in ("PageDown", "ArrowRight", "ArrowRight", "ArrowLeft"):
        keys.press(key)
    expect(screen.find(".position")).to_have_text(page_at(alarm, 11))
    tab_to(screen.page.get_by_label("Note"))
    keys.type("a note")
    keys.press("Shift+Tab")
    keys.press("Space")
    server.wait_alarm(alarm["bed"], verdict="false", note="a note")

    tab_to(screen.page.get_by_role("link", name="Upload"))
    keys.press("Enter")
    tab_to(screen.find("[type=file]"))
    expect(screen.find(".drop")).to_have_css("outline-style", "solid")


def test_a_mangled_address_shows_the_ward(server, screen):
    for tail in ("#/bed/%E0%A4", "#/constructor", "#nothing"):
        screen.open("upload").page.goto(f"{server.url}/{tail}")
        expect(screen.find("h1")).to_have_text(re.compile("^Ward$"))
