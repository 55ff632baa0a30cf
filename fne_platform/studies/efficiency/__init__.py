"""Where a real of credit goes with the most jobs and wages: by region, and by activity."""
