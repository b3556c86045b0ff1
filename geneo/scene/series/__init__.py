"""Series: scenes of many dates, whose looks are grouped into periods as they are read."""
