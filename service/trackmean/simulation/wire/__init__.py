"""The demo's harbour as its equipment would send it, for trying the client's bridges."""
