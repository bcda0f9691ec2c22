"""The shapes of requests and replies. Units and JSON end here."""
