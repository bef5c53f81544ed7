"""What a user states: offers, their terms and their worth."""
