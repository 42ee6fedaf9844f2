"""Where learners meet the campaign: ledger, parallel runs, progress and resume."""
