"""The tables of a run: each column's type and meaning. The reference page is made from these."""

from cosim.results.tables import control, customers, frequency, markets, messages, network

TABLES = {
    **network.TABLES,
    **frequency.TABLES,
    **customers.TABLES,
    **messages.TABLES,
    **markets.TABLES,
    **control.TABLES,
}
