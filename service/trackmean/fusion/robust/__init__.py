"""The Fréchet mean for nodes that see different ground and break their tracks."""
