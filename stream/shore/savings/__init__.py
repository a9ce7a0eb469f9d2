"""What the advice saved: a sailed voyage beside a master's, both through the same twin."""
