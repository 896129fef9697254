"""The steps from measurements to estimates, as a notebook and a run both call them: tables in, tables out."""
