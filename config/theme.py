"""How the admin looks."""

UNFOLD = {
    "SITE_TITLE": "Meetpoint",
    "SITE_HEADER": "Meetpoint",
    "SITE_URL": None,
    "STYLES": ["/static/meetpoint/admin.css"],
}
