"""Stand-ins for the finger, the chip and the boards, so that everything runs with no hardware."""

import glucoedge_moved

glucoedge_moved.install()
