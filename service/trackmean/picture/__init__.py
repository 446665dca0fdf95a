"""The present state of a scene, kept up report by report. No I/O."""
