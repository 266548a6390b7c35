"""Easy problems under random mixes of options, to find studies whose answer is false."""
