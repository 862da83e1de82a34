"""What the ledger asks of claims when an account's payments change."""

from audits.disputes.interest import revise_interest

AFTER_PAYMENTS = [revise_interest]
