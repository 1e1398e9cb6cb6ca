"""Chapter 3: a provider admits sessions under uncertain supply."""
