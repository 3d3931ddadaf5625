"""Opening models that were trained elsewhere, with none of their code executed."""
