"""The metrics of an auction for users, which every D-Pass game reports."""

from spectrum_arena.envs.simulator import Metric

AUCTION_METRICS = {
    "utilisation": Metric("MHz", "The bandwidth that users are expected to take up."),
    "acceptance": Metric("share", "The mean chance that a user accepts its offer."),
    "users_served": Metric("users", "The users who hold an offer."),
    "delivered_rate": Metric("Mbit/s", "The rate that all users are expected to take up."),
    "rounds": Metric("rounds", "The rounds of bidding in an auction."),
}
