% The sieve of Eratosthenes, on a list of the numbers up to 30,000.

work(Count) :- numlist(2, 30000, Numbers), sifted(Numbers, Primes), length(Primes, Count).

sifted([], []).
sifted([Prime|Numbers], [Prime|Primes]) :- without(Numbers, Prime, Others), sifted(Others, Primes).

without([], _, []).
without([Number|Numbers], Prime, Kept) :-
    ( Number mod Prime =:= 0 -> Kept = Others ; Kept = [Number|Others] ),
    without(Numbers, Prime, Others).
