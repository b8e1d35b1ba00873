% The people who follow someone whom one of their own follows does too, in a graph with hubs.
:- table answer/2.

answer(A, C) :- follows(A, B), follows(B, C), follows(A, C).
