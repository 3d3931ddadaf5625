"""The station training its people's personal networks by itself. It needs only the base install."""
