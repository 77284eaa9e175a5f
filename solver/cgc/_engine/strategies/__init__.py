"""The order of work. All policy lives here."""
