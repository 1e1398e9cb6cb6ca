"""Adapters for other libraries. Each module needs the extra of its library, and knows no model."""
