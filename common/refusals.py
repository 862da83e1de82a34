class Refusal(Exception):
    """A request that breaks a rule. Its message is for the user, and nothing was changed."""


def required_reason(reason: str) -> str:
    if not reason.strip():
        raise Refusal("Give a reason.")
    return reason.strip()
