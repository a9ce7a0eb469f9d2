"""What instruments say as it happens: NMEA 0183, AIS and Signal K, live or recorded."""
