"""Tables of runs, long or wide, under whatever headings and status words they have."""
