"""The Mesa model that holds the operators, and hands each its own messages."""

from collections import Counter
from collections.abc import Iterable

import mesa

from cosim.agents.bands import STATUS_KIND
from cosim.agents.operators.aggregator.agent import Aggregator
from cosim.agents.operators.derms.agent import Derms
from cosim.agents.operators.derms.assessor import Assessor
from cosim.agents.operators.dso.agent import Dso
from cosim.agents.operators.eso.agent import Eso
from cosim.agents.operators.operator import Office, Operator
from cosim.agents.operators.supplier import Supplier, Supply
from cosim.agents.policies.aggregator import AggregatorPolicy
from cosim.agents.population import release
from cosim.agents.portfolio import Portfolio
from cosim.agents.readings import READING_SPREAD_MS
from cosim.agents.settlement.agent import Settlement
from cosim.agents.settlement.contracts import Evidence
from cosim.core.context import Figures
from cosim.core.messages import LETTER, RECEIVER, Messages
from cosim.core.words import counted, listed
from cosim.simulators.grid.areas import Areas


class Operators(mesa.Model):
    def __init__(
        self,
        office: Office,
        portfolio: Portfolio,
        assessor: Assessor,
        areas: Areas,
        supply: Supply,
        evidence: Evidence,
    ) -> None:
        super().__init__(rng=office.context.seed)
        self.portfolio = portfolio
        self.dso = Dso(self, office, assessor.planner, areas)
        self.derms = Derms(self, office, assessor)
        self.eso = Eso(self, office)
        self.supplier = Supplier(self, office, supply)
        meters = office.topology.parent[supply.homes].astype(int)
        self.settlement = Settlement(
            self, office, portfolio, evidence, meters, self.supplier.sets_prices
        )
        count = office.rules.aggregators.count
        self._aggregators = [Aggregator(self, office, n, portfolio) for n in range(count)]
        learns = any(a.seat.overrides("learn", AggregatorPolicy) for a in self._aggregators)
        self.dso.publishes = self.derms.publishes = learns
        release(self)
        self._at_node = {a.node: a for a in self.agents if isinstance(a, Operator)}
        self._attentive = [
            a for a in self._at_node.values() if a is not self.settlement and a.seat.is_attentive
        ]

    def advance(self, now: int, inbox: Iterable[Messages]) -> int:
        """Let each agent that has mail, or asked to be woken, act. Returns the next waking."""
        has_mail = self._deliver(now, inbox)
        for agent in self._attentive:
            agent.is_prompted = agent.seat.take_prompt(now)
        for node, agent in self._at_node.items():
            if node in has_mail or agent.wake_ms <= now or agent.is_prompted:
                agent.act(now)
        due_ms = (agent.seat.due_ms for agent in self._attentive)
        return min(*(agent.wake_ms for agent in self._at_node.values()), *due_ms)

    def finish(self, now: int, inbox: Iterable[Messages]) -> None:
        """Settle from what has arrived. It is too late for anyone else to act."""
        node = self.settlement.node
        self._deliver(now, (batch for batch in inbox if batch.header[0, RECEIVER] == node))
        self.dso.finish(now)
        self.derms.finish(now)
        self.settlement.finish(now)
        context = self.settlement.office.context
        sent = (item for agent in self._at_node.values() for item in agent.for_settlement.items())
        if lost := Counter(kind for id_, kind in sent if id_ not in self.settlement.received):
            what = listed(counted(count, kind) for kind, count in sorted(lost.items()))
            context.note(
                f"Settlement never got {what}, as `messages` shows. "
                "What they cover is neither paid nor billed."
            )
        read_ms = context.clock.period_start(context.clock.period(now - READING_SPREAD_MS))
        if self.derms.dispatcher.has_unbilled:
            context.note("The last half hour of bands is unpaid, as the run ends within it.")
        for buyer in (self.dso, self.derms):
            if buyer.last_called_ms > read_ms or buyer.called_kw.any():
                context.note(
                    "The last calls are unpaid, as the run ends before their meter readings are in."
                )

    def figures(self) -> Figures:
        return self.settlement.figures() | {
            "reserve_called_mw": self.eso.most_called_kw / 1000,
            "aggregator_failures": sum(len(a.calls.failures) for a in self._aggregators),
        }

    def _deliver(self, now: int, inbox: Iterable[Messages]) -> set[int]:
        has_mail, post = set(), []
        for batch in inbox:
            if batch.kind == "reading":
                self.settlement.read(batch)
                has_mail.add(self.settlement.node)
            elif batch.kind == "report" and self.eso.picture:
                self.eso.picture.read(batch)
                has_mail.add(self.eso.node)
            elif batch.kind == STATUS_KIND:
                self.derms.dispatcher.take_status(now, batch)
                has_mail.add(self.derms.node)
            elif batch.kind.startswith(LETTER):
                for row, node in enumerate(batch.header[:, RECEIVER].tolist()):
                    self._at_node[node].seat.read(now, batch, row)
            else:
                post += [(batch.kind, message) for message in batch]
        for kind, message in sorted(post, key=lambda item: item[1].delivered_ms):
            self._at_node[message.receiver].receive(now, kind, message)
            has_mail.add(message.receiver)
        return has_mail
