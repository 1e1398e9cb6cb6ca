"""The network that all three mechanisms share: routers, links, sessions and supply."""
