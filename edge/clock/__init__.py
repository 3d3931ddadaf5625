"""What day it is, and whether that can be believed."""
