"""The one reader of users' tables: traffic traces, occupancy traces and lists of routers."""
