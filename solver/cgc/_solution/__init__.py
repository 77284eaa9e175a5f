"""What a solve gives the user: tables, functions, constants and findings."""
