"""How to reach a server: its address, the credentials, the channel, and the managing calls."""
