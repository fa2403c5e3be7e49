"""Design 3-D-printed two-fluid heat exchangers with a graded TPMS wall."""
