"""Channels to several users, who decode apart."""
