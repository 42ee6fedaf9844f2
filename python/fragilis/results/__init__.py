"""The one result of a study."""
