"""One file per service: say a job to its peer, and write down what the answer means."""
