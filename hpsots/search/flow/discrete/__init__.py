"""From a split-pipe design to one size per pipe, and the search among such designs."""
