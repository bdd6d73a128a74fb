"""One reader for each file format. Networks end as `Roads`, and demand as `Trips`."""
