"""A model as a node-arc linear program in sparse arrays, for LP and MPS files and for MIPs."""
