"""Reading Keras models as data: known layers and their weights, with nothing executed."""
