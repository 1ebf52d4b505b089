"""Tables as users keep them: reading, validating, resolving blanks, and writing."""
