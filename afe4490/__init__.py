"""The TI AFE4490 pulse front end: its driver and the links that reach it. It knows nothing of glucose."""

import glucoedge_moved

glucoedge_moved.install()
