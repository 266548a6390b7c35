"""halfstep inside other people's tools. Each adapter imports its tool, so none is loaded here."""
