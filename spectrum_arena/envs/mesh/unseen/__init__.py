"""Chapter 3's admission problem, on another network in each episode."""
