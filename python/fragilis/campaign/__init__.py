"""The one loop, with its ledger and executors."""
