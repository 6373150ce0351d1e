"""The senders, one for each service. Each carries out a job and records the outcome."""
