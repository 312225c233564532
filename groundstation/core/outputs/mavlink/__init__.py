"""Each vehicle as a read-only MAVLink system. Importing any module here loads pymavlink."""
