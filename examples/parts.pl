% A bill of materials: what a bicycle is made of, and what it costs. Prices are in cents.
%
%   hornbase serve examples/parts.pl
%   hornbase query 'cost(bicycle, Cents)'
%   hornbase why 'cost(wheel, Cents)'
%   hornbase watch 'cost(bicycle, Cents)'

% uses(Assembly, Part, Count)
uses(bicycle, frame, 1).
uses(bicycle, wheel, 2).
uses(bicycle, drive, 1).
uses(wheel, rim, 1).
uses(wheel, spoke, 32).
uses(wheel, hub, 1).
uses(hub, axle, 1).
uses(hub, bearing, 2).
uses(drive, chain, 1).
uses(drive, crank, 2).
uses(drive, bearing, 2).

% price(Part, Cents), for the parts that are bought
price(frame, 18000).
price(rim, 2400).
price(spoke, 35).
price(axle, 600).
price(bearing, 450).
price(chain, 1500).
price(crank, 2100).

% Tabled, so a part that many assemblies use is priced once.
:- table cost/2.

cost(Part, Cents) :-
    price(Part, Cents).
cost(Assembly, Cents) :-
    assembly(Assembly),
    aggregate_all(sum(Count * Each), (uses(Assembly, Part, Count), cost(Part, Each)), Cents).

assembly(Assembly) :-
    distinct(Assembly, uses(Assembly, _, _)).

:- table contains/2.

contains(Assembly, Part) :- uses(Assembly, Part, _).
contains(Assembly, Part) :- contains(Assembly, Middle), uses(Middle, Part, _).

% How many of a bought part go into one product, by all routes.
needs(Product, Part, Total) :-
    aggregate(sum(Count), route(Product, Part, Count), Total).

route(Part, Part, 1) :-
    price(Part, _).
route(Assembly, Part, Count) :-
    uses(Assembly, Middle, Outer),
    route(Middle, Part, Inner),
    Count is Outer * Inner.

:- constraint(nothing_contains_itself, contains(Part, Part)).
:- constraint(every_part_has_a_cost, (uses(_, Part, _), \+ price(Part, _), \+ uses(Part, _, _))).
:- constraint(bought_or_made, (price(Part, _), uses(Part, _, _))).
:- constraint(one_price, (price(Part, One), price(Part, Other), One < Other)).
