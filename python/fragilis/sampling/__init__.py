"""What can be run: members of a pool or a table, scaled records, and inputs within bounds."""
