"""Channels of which the transmitter knows only the distribution."""
