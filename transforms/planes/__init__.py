"""Radiation on tilted and tracking planes. Azimuths run clockwise from north."""
