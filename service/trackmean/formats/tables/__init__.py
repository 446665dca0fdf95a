"""Tables of states, as people have them."""
