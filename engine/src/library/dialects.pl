% Names from DEC-10, C-Prolog, Quintus, SICStus, GNU Prolog and older SWI-Prolog.

%! otherwise Succeeds.
otherwise.

%! simple(@Term) Term is not compound.
simple(Term) :- \+ compound(Term).

%! C(?List, ?First, ?Rest) List is [First|Rest].
'C'([First|Rest], First, Rest).

%! genarg(?Position, +Term, ?Argument) The same as arg/3.
genarg(Position, Term, Argument) :- arg(Position, Term, Argument).

%! raise_exception(+Ball) The same as throw/1.
raise_exception(Ball) :- throw(Ball).

%! on_exception(?Catcher, :Goal, :Recovery) catch/3 with the catcher first.
on_exception(Catcher, Goal, Recovery) :- catch(Goal, Catcher, Recovery).

%! if(:Condition, :Then, :Else) The same as (Condition *-> Then ; Else).
if(Condition, Then, Else) :- ( call(Condition) *-> call(Then) ; call(Else) ).

%! prolog_flag(?Flag, ?Value) The same as current_prolog_flag/2.
prolog_flag(Flag, Value) :- current_prolog_flag(Flag, Value).

%! g_assign(+Name, +Value) The same as nb_setval/2.
g_assign(Name, Value) :- nb_setval(Name, Value).

%! g_read(+Name, -Value) As nb_getval/2, and a variable that was never set is 0.
g_read(Name, Value) :- ( nb_current(Name, Found) -> Value = Found ; Value = 0 ).

%! for(?Integer, +Low, +High) between/3 with the integer first.
for(Integer, Low, High) :- between(Low, High, Integer).

%! checklist(:Test, ?List) The same as maplist/2.
checklist(Test, List) :- maplist(Test, List).

%! sublist(:Test, +List, -Passed) The same as include/3.
sublist(Test, List, Passed) :- include(Test, List, Passed).

%! sublist(?Part, +List) Part is List with some items left out.
sublist(List, List).
sublist(Part, [First|Rest]) :- dialects_shorter(Rest, First, Part).

dialects_shorter(Rest, _, Part) :- sublist(Part, Rest).
dialects_shorter([Next|Rest], First, [First|Part]) :- dialects_shorter(Rest, Next, Part).

%! sumlist(+Numbers, -Sum) The same as sum_list/2.
sumlist(Numbers, Sum) :- sum_list(Numbers, Sum).

%! nth(?Index, ?List, ?Item) The same as nth1/3.
nth(Index, List, Item) :- nth1(Index, List, Item).

%! nth(?Index, ?List, ?Item, ?Rest) The same as nth1/4.
nth(Index, List, Item, Rest) :- nth1(Index, List, Item, Rest).

%! suffix(?Back, ?List) List ends with Back.
suffix(Back, List) :- append(_, Back, List).

%! nonmember(?Item, +List) Item unifies with nothing in List.
nonmember(Item, List) :- \+ memberchk(Item, List).

%! remove_duplicates(+List, -Set) The same as list_to_set/2.
remove_duplicates(List, Set) :- list_to_set(List, Set).

%! remove_dups(+List, -Set) The same as list_to_set/2.
remove_dups(List, Set) :- list_to_set(List, Set).

%! substitute(+Old, +List, +New, -Changed) Changed is List with New for each item identical to Old.
substitute(Old, List, New, Changed) :- maplist('$library'(dialects_replace(Old, New)), List, Changed).

dialects_replace(Old, New, Item, Result) :- ( Item == Old -> Result = New ; Result = Item ).

%! proper_list(@Term) The same as is_list/1.
proper_list(Term) :- is_list(Term).

%! merge(+Sorted1, +Sorted2, -Merged) Merges two sorted lists, keeping duplicates.
merge(Sorted1, Sorted2, Merged) :- append(Sorted1, Sorted2, All), msort(All, Merged).

%! merge_set(+Set1, +Set2, -All) The same as ord_union/3.
merge_set(Set1, Set2, All) :- ord_union(Set1, Set2, All).

%! samsort(+List, -Sorted) The same as msort/2.
samsort(List, Sorted) :- msort(List, Sorted).

%! transpose(+Rows, -Columns) Columns has the first items of all Rows, then the second, and so on.
transpose(Rows, Columns) :-
    must_be(list(list), Rows),
    (   Rows = [First|_]
    ->  same_length(First, Columns),
        foldl('$library'(dialects_column), Columns, Rows, Ends),
        maplist(=([]), Ends)
    ;   Columns = []
    ).

dialects_column(Column, Rows, Rests) :- maplist('$library'('C'), Rows, Column, Rests).

%! free_variables(@Term, -Variables) The same as term_variables/2.
free_variables(Term, Variables) :- term_variables(Term, Variables).

%! hash_term(@Term, -Hash) The same as term_hash/2.
hash_term(Term, Hash) :- term_hash(Term, Hash).

%! abs(+Number, -Result) Result is abs(Number).
abs(Number, Result) :- Result is abs(Number).

%! sign(+Number, -Result) Result is sign(Number).
sign(Number, Result) :- Result is sign(Number).

%! floor(+Number, -Result) Result is floor(Number).
floor(Number, Result) :- Result is floor(Number).

%! ceiling(+Number, -Result) Result is ceiling(Number).
ceiling(Number, Result) :- Result is ceiling(Number).

%! round(+Number, -Result) Result is round(Number).
round(Number, Result) :- Result is round(Number).

%! truncate(+Number, -Result) Result is truncate(Number).
truncate(Number, Result) :- Result is truncate(Number).

%! sqrt(+Number, -Result) Result is sqrt(Number).
sqrt(Number, Result) :- Result is sqrt(Number).

%! pow(+Base, +Exponent, -Result) Result is Base ** Exponent.
pow(Base, Exponent, Result) :- Result is Base ** Exponent.

%! log(+Number, -Result) Result is log(Number).
log(Number, Result) :- Result is log(Number).

%! log10(+Number, -Result) Result is log10(Number).
log10(Number, Result) :- Result is log10(Number).

%! sin(+Angle, -Result) Result is sin(Angle).
sin(Angle, Result) :- Result is sin(Angle).

%! cos(+Angle, -Result) Result is cos(Angle).
cos(Angle, Result) :- Result is cos(Angle).

%! tan(+Angle, -Result) Result is tan(Angle).
tan(Angle, Result) :- Result is tan(Angle).
