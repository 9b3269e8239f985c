"""What DERs can give at the supply point without breaking a limit of the network."""
