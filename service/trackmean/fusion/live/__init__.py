"""Following objects report by report, with no hindsight: the mathematics of the picture."""
