"""The Fréchet mean by Gibbs sampling: draw from exp(-cost / temperature), keep the best."""
