% Runs a file of bench/programs: its rounds, divided by Divisor. Each round but the last is undone
% by backtracking, as GNU Prolog has no garbage collector.

all_rounds(Divisor, Result) :-
    rounds(Full),
    Rounds is Full // Divisor,
    \+ ( between(2, Rounds, _), \+ work(_) ),
    work(Result),
    !.
