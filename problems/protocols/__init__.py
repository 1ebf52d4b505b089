"""What a problem offers, in a small interface for each kind of user."""
