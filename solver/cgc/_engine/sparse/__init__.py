"""The sparse route for rough fields: a sparse factor of the prior, and one of the posterior."""
