"""The ready, busy and fault lights and the buzzer: the interface and its back ends."""
