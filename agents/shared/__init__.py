"""Machinery that agents share: LPs on working sets, sub-MIPs, rankings and moves."""
