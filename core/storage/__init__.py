"""Files and object stores: atomic writes, versioned formats and scratch space."""
