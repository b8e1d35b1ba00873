% Rules over word(Synset, Word) and hypernym(Synset, Broader).

above(Synset, Broader) :- hypernym(Synset, Broader).
above(Synset, Broader) :- hypernym(Synset, Parent), above(Parent, Broader).

below(Synset, Narrower) :- hypernym(Narrower, Synset).
below(Synset, Narrower) :- hypernym(Child, Synset), below(Child, Narrower).

is_a(Word, Kind) :- word(Synset, Word), above(Synset, Broader), word(Broader, Kind).

kind_of(Kind, Word) :- word(Synset, Kind), below(Synset, Narrower), word(Narrower, Word).

sister(Word, Sister) :-
    word(Synset, Word),
    hypernym(Synset, Parent),
    hypernym(Other, Parent),
    Other \== Synset,
    word(Other, Sister).

depth(Synset, 0) :- \+ hypernym(Synset, _).
depth(Synset, Depth) :- hypernym(Synset, Parent), depth(Parent, Less), Depth is Less + 1.

% Each case has a goal to time, and a part of it whose answers are compared one by one.
timed(closure, Count) :- aggregate_all(count, above(_, _), Count).
timed(kinds, Count) :- aggregate_all(count, kind_of(entity, _), Count).
timed(animals, Count) :- aggregate_all(count, is_a(_, animal), Count).
timed(sisters, Count) :- aggregate_all(count, sister(_, _), Count).
timed(depth, Depth) :- aggregate_all(max(D), (word(Synset, _), depth(Synset, D)), Depth).

listed(closure, [Synset, Broader]) :- above(Synset, Broader), Synset mod 50 =:= 0.
listed(kinds, Word) :- kind_of(animal, Word).
listed(animals, Word) :- is_a(Word, animal).
listed(sisters, Word) :- sister(bank, Word).
listed(depth, Depth) :- word(Synset, line), depth(Synset, Depth).
