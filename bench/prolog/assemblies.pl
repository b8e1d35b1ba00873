% What a product is made of, at any depth. The last two rules replay operations on SWI-Prolog.

contains(Whole, Part) :- component(Whole, Part).
contains(Whole, Part) :- component(Whole, Inner), contains(Inner, Part).

replay(Total) :- findall(Operation, operation(Operation), Operations), foldl(perform, Operations, 0, Total).

perform(Operation, Before, After) :-
    (   Operation = count(Whole)
    ->  aggregate_all(count, contains(Whole, _), Count),
        After is Before + Count
    ;   call(Operation),
        After = Before
    ).
