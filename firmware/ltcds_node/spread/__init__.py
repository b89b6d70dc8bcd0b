"""How blocks travel: the paper's walks, and the broadcast."""
