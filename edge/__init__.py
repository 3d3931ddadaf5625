"""What runs on the station: from a recording to a screened result."""
