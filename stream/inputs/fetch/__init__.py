"""Downloads forecast cycles from NOAA and ECMWF, field by field."""
