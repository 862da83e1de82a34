class Refusal(Exception):
    """A request that breaks a rule. Its message is for the user, and nothing was changed."""
