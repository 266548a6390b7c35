"""Published laboratory campaigns, replayed by halfstep and its peers."""
