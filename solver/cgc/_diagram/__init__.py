"""The document, its notation, and the scalar equations that it means."""
