"""What a site does: enrol, calibrate, measure. The command line and the daemon both call this."""
