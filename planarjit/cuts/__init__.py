"""Global and all-pairs minimum cuts, and cycle bases."""
