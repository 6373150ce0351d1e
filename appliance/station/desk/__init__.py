"""Carries out the requests that work with or without a daemon."""

# Each registers its requests as it is imported.
from appliance.station.desk import board, delivery, ecg, exams, peers, wipe  # noqa: F401
from appliance.station.desk.base import carry_out as carry_out
