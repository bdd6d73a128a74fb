"""One reader for each file format. Networks end as `RawNetwork`, and demand as `RawDemand`."""
