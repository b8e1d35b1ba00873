% Assert and retract in a loop: the sieve of Eratosthenes in the database, and a stored counter.

:- dynamic(candidate/1).
:- dynamic(primes/1).

rounds(16).

work(Count) :-
    assertz(primes(0)),
    offer(2, 10000),
    sift(2, 10000),
    retract(primes(Count)).

offer(N, Limit) :- N > Limit, !.
offer(N, Limit) :- assertz(candidate(N)), Next is N + 1, offer(Next, Limit).

sift(N, Limit) :- N > Limit, !.
sift(N, Limit) :-
    (   retract(candidate(N))
    ->  count_prime,
        Square is N * N,
        strike(Square, N, Limit)
    ;   true
    ),
    Next is N + 1,
    sift(Next, Limit).

count_prime :- retract(primes(Count)), !, More is Count + 1, assertz(primes(More)).

strike(Multiple, _, Limit) :- Multiple > Limit, !.
strike(Multiple, Prime, Limit) :-
    ( retract(candidate(Multiple)) -> true ; true ),
    Next is Multiple + Prime,
    strike(Next, Prime, Limit).
