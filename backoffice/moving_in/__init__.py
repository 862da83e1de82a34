"""The forms behind Get started, which enter several records in one step."""
