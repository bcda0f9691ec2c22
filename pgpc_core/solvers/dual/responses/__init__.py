"""Each kind of problem's best response to prices, with its derivatives. See `prices`."""
