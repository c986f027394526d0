"""How customers are kept: counted, in a chain, or as individuals, in a simulation.

The `rules` are written once, in terms of these. Each names a customer by `who`: in a chain that says only
whether it is the tagged one.
"""

from macom.compiler.machine.record import either, extended
from macom.compiler.semantics.counted import clocks as counted_clocks
from macom.compiler.semantics.counted import queues as counted
from macom.compiler.semantics.counted import rosters as counted_rosters
from macom.compiler.semantics.counted import tasks as counted_tasks
from macom.compiler.semantics.individuals import clocks, journeys, queues, rosters, tasks
from macom.runtime.subroutines import idle_like

before_change = either(counted.before_change, queues.before_change)
newcomer = either(counted.newcomer, queues.newcomer)
join_queue = either(counted.join_queue, queues.join_queue)
start_service = either(counted.start_service, queues.start_service)
serve_next = either(counted.serve_next, queues.serve_next)
leave_server = either(extended(counted.leave_phase, counted_rosters.leave_server), queues.leave_server)
resume = either(extended(counted.enter_phase, counted_rosters.resume), queues.resume)
serve_again = either(extended(counted.start_service, counted_rosters.serve_again), queues.start_service)
note_held = either(counted.note_held, queues.note_held)
take_held = either(counted.take_held, queues.take_held)
enter_network = either(counted.enter_network, extended(None, journeys.enter_network))
end_journey = either(counted.end_journey, idle_like(counted.end_journey))
note_departure = either(counted.note_departure, queues.note_departure)

# Lines and irregular stations
end_wait = either(counted.end_wait, queues.end_wait)
take_next = either(counted.take_next, queues.take_next)
first_able = either(counted.first_able, queues.first_able)
take_first = either(counted.take_first, queues.take_first)
top_up = either(counted.top_up, idle_like(counted.top_up))
begin_service = either(counted_rosters.begin_service, rosters.begin_service)
end_service = extended(None, either(idle_like(rosters.end_service), rosters.end_service))
"""The customer will not be served again, and so cannot be interrupted."""
interrupt = either(counted_rosters.interrupt, rosters.interrupt)

# The group that is being formed, and the one that is being routed
open_group = either(counted_rosters.open_group, rosters.open_group)
add_member = either(counted_rosters.add_member, rosters.add_member)
start_group = either(counted_rosters.start_group, rosters.start_group)
take_group = either(counted_rosters.take_group, rosters.take_group)
members_left = either(counted_rosters.members_left, rosters.members_left)
pop_member = either(counted_rosters.pop_member, rosters.pop_member)
push_member = either(counted_rosters.push_member, rosters.push_member)

# Modes
stop_clocks = either(counted_clocks.stop_clocks, clocks.stop_clocks)
start_clocks = either(counted_clocks.start_clocks, clocks.start_clocks)
run_clocks = either(idle_like(clocks.run_clocks), clocks.run_clocks)

# Forks and joins
begin_family = either(counted_tasks.begin_family, tasks.begin_family)
rejoin = either(counted_tasks.rejoin, tasks.rejoin)
"""A task comes to a join. Gives the class in which somebody goes on from there, or NONE."""
leave_network = either(counted_tasks.leave_network, tasks.leave_network)
drop_out = extended(None, either(counted_tasks.drop_out, tasks.drop_out))
