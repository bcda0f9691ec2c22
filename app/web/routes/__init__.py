"""Every route. Each reads a request and hands it to the layers beneath."""
