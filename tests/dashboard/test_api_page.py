"""/docs. Closing a screen fails if the page broke its security policy or asked another host."""

from playwright.sync_api import expect

from tests.support.server import Server


def test_the_api_page_needs_the_token_and_makes_real_requests(tmp_path, new_screen):
    token = "correct-horse-battery-staple-42"
    with Server(tmp_path, token=token) as server:
        screen = new_screen(server)
        screen.tolerated = ("401",)
        page = screen.page
        assert page.goto(f"{server.url}/docs").status == 401
        page.request.post(f"{server.url}/login", form={"token": token})

        page.goto(f"{server.url}/docs")
        paths = server.get("/openapi.json")["paths"]
        expect(screen.find(".opblock")).to_have_count(sum(map(len, paths.values())))
        add_bed = screen.find(".opblock-post").filter(has=screen.find("[data-path='/v1/beds']"))
        add_bed.locator(".opblock-summary-control").click()
        add_bed.get_by_role("button", name="Try it out").click()
        add_bed.locator("textarea").fill('{"name": "From the page", "simulated": 0}')
        add_bed.get_by_role("button", name="Execute").click()
        expect(add_bed.locator(".live-responses-table")).to_contain_text("From the page")
        assert server.bed("From the page")["simulated"]
