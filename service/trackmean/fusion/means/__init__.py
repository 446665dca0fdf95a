"""The mean of one cluster: of its states at a scan, and of its tracks."""
