"""Small MIPs on a part of any model, and which parts belong together."""
