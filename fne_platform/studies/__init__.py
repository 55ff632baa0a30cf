"""Which method runs on which table with which specification."""
