"""What an operator does at a station, by command or by route. Each operation writes its own audit event."""
