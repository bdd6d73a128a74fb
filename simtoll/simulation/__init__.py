"""The SimPy clock, the travellers and their vehicles. Hands out records and never prints."""
