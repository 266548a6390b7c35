"""The answer, apart from the search: a setting that the measurements support, and the value to expect there.

It is a pure function of the domain, the objective, the readings and the method's proposal, the same for every method.
"""
