"""One diagram over many cases: files, settings, folds and starts."""
