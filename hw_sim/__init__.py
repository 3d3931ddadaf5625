"""Stand-ins for the finger, the chip and the boards, so that everything runs with no hardware."""
