"""Files in and out: documents, tables, figures and the recovery copy."""
