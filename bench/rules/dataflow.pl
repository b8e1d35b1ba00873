% Reaching definitions: the assignments whose value each statement may read.
:- table reaches/2, killed/2, answer/2.

killed(Definition, At) :- defines(Definition, V), defines(At, V).

reaches(Definition, Next) :- defines(Definition, _), flow(Definition, Next).
reaches(Definition, Next) :- flow(At, Next), reaches(Definition, At), \+ killed(Definition, At).

answer(Definition, At) :- defines(Definition, V), reads(At, V), reaches(Definition, At).
