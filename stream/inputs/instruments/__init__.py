"""Parsers for a ship's instruments: NMEA 0183, AIS and Signal K, live or recorded."""
