"""Parts with datums and callouts, and the mates and adjusters that put them together."""
