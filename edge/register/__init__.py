"""People, their finger pricks and alerts, and who needs to be seen. It knows nothing of models."""
