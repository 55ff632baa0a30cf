"""Files in, validated frames out: one table reader, and a module for each folder of the inbox."""
