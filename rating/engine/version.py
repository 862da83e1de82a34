"""The engine's version, which each `Rating` records."""

# Raise this with any change that gives other lines for the same inputs. `verify` then knows that an invoice was worked
# out by an earlier release and not altered, and the next bill run rates every period again and bills the difference.
VERSION = 2


def current_version() -> int:
    """A model's default. Unlike the number, it needs no migration when the version is raised."""
    return VERSION
