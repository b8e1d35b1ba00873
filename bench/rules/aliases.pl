% Which expressions of a C program may have the same value, or name the same memory.
:- table flows/2, same_memory/2, answer/2.

flows(X, X) :- ( assign(X, _) ; assign(_, X) ).
flows(From, To) :- assign(From, To).
flows(From, To) :- assign(From, Place), same_memory(Place, To).
flows(From, To) :- flows(From, Between), flows(Between, To).

same_memory(A, B) :- star(P, A), star(Q, B), answer(P, Q).

answer(A, B) :- flows(Source, A), flows(Source, B).
answer(A, B) :- flows(One, A), flows(Other, B), same_memory(One, Other).
