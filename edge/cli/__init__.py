"""The `glucoedge` command."""
