"""Each policy turns a period into a Plan."""
