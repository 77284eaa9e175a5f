"""Which hyperparameters are learned, and how."""
