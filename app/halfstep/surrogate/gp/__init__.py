"""The Gaussian process: from the readings of one outcome to a posterior mean and covariance anywhere.

Importing it needs NumPy alone. SciPy is imported by the first fit.
"""
