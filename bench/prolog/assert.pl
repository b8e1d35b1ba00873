% What it costs to assert a clause, and what compiling it buys.

:- dynamic reading/3, discount/3, flip/2, glue/3.

% forget/0 undoes each of these, so that it can be timed again.
assert_facts(Count, Result) :-
    forall(between(1, Count, N), assertz(reading(N, boiler_room, celsius(N)))),
    reading(Count, _, Result).

assert_rules(Count, Count) :-
    forall(between(1, Count, N), assert_discount(N)).

assert_and_call_rules(Count, Result) :-
    forall(between(1, Count, N), (assert_discount(N), discount(N, 500, _))),
    discount(Count, 500, Result).

assert_discount(N) :-
    assertz((discount(N, Price, Net) :- Price > 100, !, Cut is N mod 50, Net is Price - Cut)).

forget :- retractall(reading(_, _, _)), retractall(discount(_, _, _)).

% Naive reverse twice over: loaded, and asserted under other names.
loaded_flip([], []).
loaded_flip([Head|Tail], Flipped) :- loaded_flip(Tail, Front), loaded_glue(Front, [Head], Flipped).

loaded_glue([], List, List).
loaded_glue([Head|Tail], List, [Head|Rest]) :- loaded_glue(Tail, List, Rest).

assert_flip :-
    retractall(flip(_, _)),
    retractall(glue(_, _, _)),
    assertz(flip([], [])),
    assertz((flip([Head|Tail], Flipped) :- flip(Tail, Front), glue(Front, [Head], Flipped))),
    assertz(glue([], List, List)),
    assertz((glue([Head|Tail], List, [Head|Rest]) :- glue(Tail, List, Rest))).

interpreted_flip(List, Flipped) :- interpret(flip(List, Flipped)).

interpret(true) :- !.
interpret((First, Second)) :- !, interpret(First), interpret(Second).
interpret(Goal) :- clause(Goal, Body), interpret(Body).

flip_often(Flip, Count, Result) :-
    numlist(1, 30, List),
    forall(between(1, Count, _), call(Flip, List, _)),
    call(Flip, List, Result).
