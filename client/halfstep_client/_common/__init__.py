"""What the SDK has in common with the package halfstep, so that a study in process looks and runs like one on a server.

It is all that halfstep may import beside the SDK's public names, and it imports nothing from the rest of the SDK.
"""
