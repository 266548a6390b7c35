"""The ways to choose pairs, each a module with a function `propose`. `guided.planning` shares an ask among them."""
