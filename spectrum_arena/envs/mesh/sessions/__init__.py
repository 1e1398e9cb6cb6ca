"""Chapter 4: sessions bid for routes."""
