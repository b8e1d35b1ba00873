% A travel agency, after the problem in Kacsuk and Bale's paper: which holidays cost less than a budget?

:- set_definition(found/5).

offer(Town, Fare, Rate) :- fare(Town, _Carrier, Fare), lodging(Town, _Kind, Rate).

price(Region, Month, Weeks, Fare, Rate, Price) :-
    season(Region, Month, Percent),
    weeks(Weeks),
    Price is Rate * Weeks * Percent // 100 + Fare.

bargain(Town, Month, Weeks, Price, Budget) :-
    town(Region, Town),
    offer(Town, Fare, Rate),
    price(Region, Month, Weeks, Fare, Rate, Price),
    Price < Budget.

% Each gives the same sorted list.
by_backtracking(Budget, Holidays) :-
    findall([T, M, W, P], bargain(T, M, W, P, Budget), All),
    sort(All, Holidays).

by_sets(Budget, Holidays) :-
    set_mode(bargain(_, _, _, _, Budget), found),
    findall([T, M, W, P], found(T, M, W, P, _), All),
    sort(All, Holidays).
