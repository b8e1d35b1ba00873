% The well-founded model of a random program by its definition, with no use of tabling.

by_definition(Goal, Found) :-
    alternate([], Certain, Possible),
    findall(Goal-Truth, ( member(Goal, Possible), truth(Goal, Certain, Truth) ), Found).

truth(Goal, Certain, Truth) :- ( memberchk(Goal, Certain) -> Truth = true ; Truth = undefined ).

alternate(Known, Certain, Possible) :-
    consequences(Known, [], Upper),
    consequences(Upper, [], Lower),
    ( Lower == Known -> Certain = Lower, Possible = Upper ; alternate(Lower, Certain, Possible) ).

% What can be derived if the negation of everything outside Assumed holds.
consequences(Assumed, Derived, All) :-
    findall(Head, ( derived(Head), clause(Head, Body), holds(Body, Derived, Assumed) ), Heads),
    sort(Heads, More),
    ( More == Derived -> All = More ; consequences(Assumed, More, All) ).

derived(Head) :- member(Head, [p0(_, _), p1(_), p2(_, _), p3(_, _), p4(_, _, _), p5(_)]).

holds((First, Rest), Derived, Assumed) :- !, holds(First, Derived, Assumed), holds(Rest, Derived, Assumed).
holds(tnot(Goal), _, Assumed) :- !, \+ memberchk(Goal, Assumed).
holds(Wrapper, Derived, Assumed) :-
    memberchk(Wrapper, [call(Goal), catch(Goal, _, _), twin(Goal)]), !,
    holds(Goal, Derived, Assumed).
holds(Goal, Derived, _) :- ( derived(Goal) -> member(Goal, Derived) ; call(Goal) ).
