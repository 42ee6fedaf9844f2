"""What a learner makes of its runs: each member's probability of failure, from its features."""
