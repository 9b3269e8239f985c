"""Homes: appliances, cars, heat pumps, batteries, solar panels and frequency relays."""
