"""Running the flows on a schedule, and the Prefect server that they need."""
