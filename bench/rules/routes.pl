% The length of the shortest route from town 0 to each other.
:- table answer(_, min).

answer(0, 0).
answer(To, Length) :- road(Between, To, Last), answer(Between, Before), Length is Before + Last.
