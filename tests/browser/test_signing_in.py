from base64 import b32decode

import pytest
from django_otp.oath import totp
from playwright.sync_api import expect

pytestmark = pytest.mark.browser


def test_a_user_turns_on_a_second_factor_and_signs_in_with_a_recovery_code(empty_site, sign_in):
    page = sign_in(empty_site, "admin")
    page.goto("/admin/second-factor/")
    assert page.get_by_alt_text("A QR code").evaluate("picture => picture.naturalWidth") > 0
    page.get_by_label("Code").fill(f"{totp(b32decode(page.locator('#key').inner_text())):06}")
    page.get_by_role("button", name="Turn it on").click()
    code = page.locator("#codes code").first.inner_text()

    page.context.clear_cookies()
    page.goto("/admin/jobs/job/")
    page.get_by_label("Username").fill("admin")
    page.get_by_label("Password").fill(empty_site[1])
    page.keyboard.press("Enter")
    page.get_by_label("Code").fill(code)
    page.keyboard.press("Enter")
    expect(page).to_have_url("/admin/jobs/job/")
