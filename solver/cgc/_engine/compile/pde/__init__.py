"""Fields that equations determine on a domain."""
