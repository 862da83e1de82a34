"""How the admin looks."""

_SHADES = "f0f9ff e0f2fe bae6fd 7dd3fc 38bdf8 0ea5e9 0277b5 0369a1 075985 0c4a6e 082f49".split()  # noqa: SIM905
_STEPS = (50, *range(100, 1000, 100), 950)

UNFOLD = {
    "SITE_TITLE": "Meetpoint",
    "SITE_HEADER": "Meetpoint",
    "SITE_SUBHEADER": "Carrier access billing",
    "SITE_SYMBOL": "call_merge",
    "SITE_URL": None,
    "SITE_FAVICONS": [{"rel": "icon", "type": "image/svg+xml", "href": "/static/meetpoint/icon.svg"}],
    "STYLES": ["/static/meetpoint/admin.css"],
    "SCRIPTS": ["/static/meetpoint/tables.js"],
    "COLORS": {"primary": {str(step): f"#{shade}" for step, shade in zip(_STEPS, _SHADES, strict=True)}},
    "ACCOUNT": {"navigation": "backoffice.signin.menus.account_links"},
    "DASHBOARD_CALLBACK": "backoffice.pages.home.context",
}
