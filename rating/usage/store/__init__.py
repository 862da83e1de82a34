"""The call store: Parquet parts, and what is worked out from them."""
