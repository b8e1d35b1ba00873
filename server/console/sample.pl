% A small kitchen, with something to show on each screen of the console.

% needs(Dish, Ingredient)
needs(pancakes, batter).
needs(pancakes, butter).
needs(batter, flour).
needs(batter, eggs).
needs(batter, milk).
needs(omelette, eggs).
needs(omelette, butter).
needs(omelette, cheese).
needs(pizza, dough).
needs(pizza, sauce).
needs(pizza, cheese).
needs(dough, flour).
needs(dough, yeast).
needs(sauce, tomatoes).
needs(sauce, basil).

dish(pancakes).
dish(omelette).
dish(pizza).

in_pantry(flour).
in_pantry(eggs).
in_pantry(milk).
in_pantry(butter).
in_pantry(tomatoes).

contains(Dish, Ingredient) :- needs(Dish, Ingredient).
contains(Dish, Ingredient) :- needs(Dish, Part), contains(Part, Ingredient).

missing(Dish, Ingredient) :-
    dish(Dish),
    contains(Dish, Ingredient),
    \+ needs(Ingredient, _),
    \+ in_pantry(Ingredient).

can_cook(Dish) :- dish(Dish), \+ missing(Dish, _).

% Nothing is stored about these two. A consultation asks.
:- askable(in_the_mood_for/1).
:- askable(can_buy/1).

dinner(Dish) :-
    dish(Dish),
    in_the_mood_for(Dish),
    forall(missing(Dish, Ingredient), can_buy(Ingredient)).
