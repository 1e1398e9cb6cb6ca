"""Chapter 2: routers bid to transmit."""
