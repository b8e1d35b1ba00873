% Counts the derivations of nine steps in the MIU system.

work(Count) :- aggregate_all(count, theorem(9, _), Count).

theorem(0, [m, i]).
theorem(Steps, String) :-
    Steps > 0,
    Fewer is Steps - 1,
    theorem(Fewer, Premise),
    rewrite(Premise, String).

rewrite(String, Longer) :- last(String, i), append(String, [u], Longer).
rewrite([m|Tail], [m|Twice]) :- append(Tail, Tail, Twice).
rewrite(String, Shorter) :- replace([i, i, i], [u], String, Shorter).
rewrite(String, Shorter) :- replace([u, u], [], String, Shorter).

replace(Old, New, String, Result) :- append(Old, Rest, String), append(New, Rest, Result).
replace(Old, New, [Letter|String], [Letter|Result]) :- replace(Old, New, String, Result).
