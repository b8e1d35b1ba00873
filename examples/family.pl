% Facts and recursive rules: a few generations around Ada Lovelace.
%
%   hornbase serve examples/family.pl
%   hornbase query 'ancestor(ada, Who)'

% parent(Child, Parent)
parent(ada, byron).
parent(ada, annabella).
parent(allegra, byron).
parent(allegra, claire).
parent(anne, ada).
parent(anne, william).
parent(byron, john).
parent(byron, catherine).
parent(annabella, ralph).
parent(annabella, judith).

born(byron, 1788).
born(annabella, 1792).
born(ada, 1815).
born(allegra, 1817).
born(anne, 1837).

grandparent(Child, Grandparent) :-
    parent(Child, Parent),
    parent(Parent, Grandparent).

ancestor(Person, Ancestor) :-
    parent(Person, Ancestor).
ancestor(Person, Ancestor) :-
    parent(Person, Parent),
    ancestor(Parent, Ancestor).

% Half-siblings count.
sibling(One, Other) :-
    distinct(One-Other, (parent(One, Parent), parent(Other, Parent), One \== Other)).

age_at_birth(Parent, Child, Age) :-
    parent(Child, Parent),
    born(Parent, Earlier),
    born(Child, Later),
    Age is Later - Earlier.
