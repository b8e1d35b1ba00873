% A doubly recursive function.

work(Value) :- fibonacci(33, Value).

fibonacci(0, 0).
fibonacci(1, 1).
fibonacci(N, Value) :-
    N > 1,
    Last is N - 1, fibonacci(Last, A),
    Before is N - 2, fibonacci(Before, B),
    Value is A + B.
