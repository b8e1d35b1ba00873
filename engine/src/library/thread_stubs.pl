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

%! trace Does nothing, as there is no debugger.
trace.

%! tracing Fails, as there is no debugger.
tracing :- fail.

%! debug Does nothing, as there is no debugger.
debug.

%! nodebug Does nothing, as there is no debugger.
nodebug.

%! spy(+Indicators) Does nothing, as there is no debugger.
spy(_).

%! nospy(+Indicators) Does nothing, as there is no debugger.
nospy(_).

%! leash(+Ports) Does nothing, as there is no debugger.
leash(_).

%! visible(+Ports) Does nothing, as there is no debugger.
visible(_).

%! set_prolog_stack(+Stack, +Setting) Has no effect: the server sets one limit on a query's memory.
set_prolog_stack(_, _).

%! trim_stacks The same as garbage_collect/0.
trim_stacks :- garbage_collect.

%! getenv(+Name, -Value) Fails: a query has no environment variables.
getenv(_, _) :- fail.

%! argument_list(-Arguments) Arguments is the empty list: a query has no command line.
argument_list([]).

%! argument_counter(-Count) Count is 1, for the name of the program.
argument_counter(1).

%! argument_value(+Position, -Argument) Argument 0 is `hornbase`, and there are no others.
argument_value(0, hornbase).

%! current_module(?Module) Module is user.
current_module(user).

%! @(:Goal, +Module) Calls Goal.
@(Goal, _) :- call(Goal).
