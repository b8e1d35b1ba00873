% Pairs of 1,000 regions whose densities of population are within one part in a thousand.

work(Count) :- aggregate_all(count, alike(_, _), Count).

alike(One, Other) :-
    density(One, Higher),
    density(Other, Lower),
    Higher > Lower,
    1000 * Higher < 1001 * Lower.

density(Region, Density) :-
    population(Region, People),
    area(Region, Hectares),
    Density is People * 100 // Hectares.

:- forall(between(1, 1000, Region),
          ( People is 50000 + Region * 7919 mod 900001, assertz(population(Region, People)),
            Hectares is 300 + Region * 104729 mod 9973, assertz(area(Region, Hectares)) )).
