from playwright.sync_api import expect


def test_swagger_ui_works_without_the_internet(page, http):
    requests, complaints = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda line: line.type == "error" and complaints.append(line.text))
    page.goto(str(http.base_url.join("/docs")))
    expect(page.locator(".info")).to_contain_text("OAS 3.1")
    page.get_by_text("/healthz", exact=True).click()
    page.get_by_role("button", name="Try it out").click()
    page.get_by_role("button", name="Execute").click()
    expect(page.locator(".live-responses-table")).to_contain_text('"status": "ok"')
    assert all(url.startswith((str(http.base_url), "data:")) for url in requests)
    assert not complaints
