"""The metrics that both kinds of admission report."""

from spectrum_arena.envs.simulator import Metric

ADMISSION_METRICS = {
    "revenue": Metric("money", "The sum of the admitted sessions' bids."),
    "admitted": Metric("sessions", "The sessions that are admitted."),
    "carried_rate": Metric("Mbit/s", "The sum of their rates."),
}
