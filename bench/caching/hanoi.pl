% The towers of Hanoi, counting the moves.

work(Moves) :- shift(22, a, c, b, Moves).

shift(0, _, _, _, 0) :- !.
shift(Height, From, To, Spare, Moves) :-
    Upper is Height - 1,
    shift(Upper, From, Spare, To, Away),
    shift(Upper, Spare, To, From, Back),
    Moves is Away + 1 + Back.
