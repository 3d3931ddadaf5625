"""Models trained elsewhere, to a bundle: the work of `glucoedge convert`."""
