"""The physical simulators and the communication network."""
