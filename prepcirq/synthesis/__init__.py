"""What methods share: their interface, isometries, Clifford searches and tapering."""
