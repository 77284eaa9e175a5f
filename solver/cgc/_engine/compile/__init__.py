"""From a system and its tables to residuals on blocks of rows. It runs once in a solve."""
