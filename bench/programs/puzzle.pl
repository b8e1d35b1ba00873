% Search by unification alone: five boats in a row, each with a colour, a skipper, a cargo and a port.

rounds(212).

work(Count) :- findall(Boats, harbour(Boats), All), length(All, Count).

harbour(Boats) :-
    Boats = [_, _, _, _, _],
    among(boat(green, ines, _, _), Boats),
    among(boat(_, omar, salt, _), Boats),
    among(boat(white, _, _, bergen), Boats),
    among(boat(_, petra, _, cadiz), Boats),
    before(boat(black, _, _, _), boat(white, _, _, _), Boats),
    among(boat(red, _, timber, _), Boats),
    beside(boat(_, _, wool, _), boat(_, _, _, gdansk), Boats),
    beside(boat(_, ravi, _, _), boat(blue, _, _, _), Boats),
    before(boat(_, _, tea, _), boat(_, sven, _, _), Boats),
    among(boat(_, _, copper, hull), Boats),
    Boats = [boat(_, ravi, _, _), _, boat(_, _, _, riga), _, _].

among(Boat, [Boat|_]).
among(Boat, [_|Boats]) :- among(Boat, Boats).

before(First, Second, [First, Second|_]).
before(First, Second, [_|Boats]) :- before(First, Second, Boats).

beside(One, Other, Boats) :- before(One, Other, Boats).
beside(One, Other, Boats) :- before(Other, One, Boats).
