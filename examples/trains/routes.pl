% Rules over a spreadsheet. link.csv, with made-up times, becomes link(From, To, Minutes).
%
%   hornbase serve examples/trains
%   hornbase query 'fastest(lisbon, faro, Minutes, Stops)'
%   hornbase query 'route(porto, To, Minutes, _), Minutes < 120' --output csv

connected(A, B, Minutes) :- link(A, B, Minutes).
connected(A, B, Minutes) :- link(B, A, Minutes).

% Each way from one town to another that passes no town twice.
route(From, To, Minutes, [From|Stops]) :-
    onward(From, To, [From], Minutes, Stops).

onward(Here, To, Passed, Minutes, [Next|Stops]) :-
    connected(Here, Next, Leg),
    \+ memberchk(Next, Passed),
    (   Next = To, Minutes = Leg, Stops = []
    ;   onward(Next, To, [Next|Passed], Rest, Stops),
        Minutes is Leg + Rest
    ).

fastest(From, To, Minutes, Stops) :-
    aggregate_all(min(Time, Way), route(From, To, Time, Way), min(Minutes, Stops)).
