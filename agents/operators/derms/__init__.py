"""The DERMS, which stands between the ESO and the network's DERs and aggregators."""
