% What programs ask of threads and of the debugger, answered for a query that runs alone.

%! thread_self(-Thread) Thread is main.
thread_self(main).

%! with_mutex(+Mutex, :Goal) Runs Goal to its first answer. A query is isolated from others already.
with_mutex(_, Goal) :- once(Goal).

%! concurrent_maplist(:Goal, ?List) maplist/2, taking the first answer for each item.
concurrent_maplist(Goal, As) :- maplist(Goal, As), !.

%! concurrent_maplist(:Goal, ?List1, ?List2) The same for maplist/3.
concurrent_maplist(Goal, As, Bs) :- maplist(Goal, As, Bs), !.

%! concurrent_forall(:Condition, :Action) The same as forall/2.
concurrent_forall(Condition, Action) :- forall(Condition, Action).

%! notrace(:Goal) The same as once/1.
notrace(Goal) :- once(Goal).

%! notrace Does nothing, as there is no debugger to leave.
notrace.

%! context_module(-Module) Module is user.
context_module(user).

%! abort Raises '$aborted'.
abort :- throw('$aborted').
