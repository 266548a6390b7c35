"""The parameters, and where their points may lie. The rules meet it as a `Space`, the methods as a `Domain`."""
