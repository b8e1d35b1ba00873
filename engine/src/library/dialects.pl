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
substitute(Old, List, New, Changed) :- maplist('$own'(dialects_replace(Old, New)), List, Changed).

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
        foldl('$own'(dialects_column), Columns, Rows, Ends),
        maplist(=([]), Ends)
    ;   Columns = []
    ).

dialects_column(Column, Rows, Rests) :- maplist('$own'('C'), Rows, Column, Rests).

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

%! bb_put(+Key, +Value) Puts a copy of Value on the blackboard, for the rest of the query.
bb_put(Key, Value) :- blackboard_name(Key, Name), nb_setval(Name, value(Value)).

%! bb_get(+Key, -Value) Value is a copy of what the blackboard has for Key. Fails if it has nothing.
bb_get(Key, Value) :- blackboard_name(Key, Name), nb_current(Name, Kept), copy_term(Kept, value(Value)).

%! bb_delete(+Key, -Value) As bb_get/2, and takes the value off the blackboard.
bb_delete(Key, Value) :- bb_get(Key, Value), blackboard_name(Key, Name), nb_delete(Name).

%! bb_update(+Key, ?Old, +New) If the blackboard has Old for Key, puts New there.
bb_update(Key, Old, New) :- bb_get(Key, Old), bb_put(Key, New).

blackboard_name(Key, Name) :- must_be(ground, Key), format(atom(Name), '$blackboard ~q', [Key]).

%! g_assignb(+Name, +Value) The same as b_setval/2.
g_assignb(Name, Value) :- b_setval(Name, Value).

%! g_inc(+Name) Adds 1 to a global variable.
g_inc(Name) :- g_inc(Name, _).

%! g_inc(+Name, -New) Also gives the new value.
g_inc(Name, New) :- g_read(Name, Old), Next is Old + 1, g_assign(Name, Next), New = Next.

%! g_dec(+Name) Takes 1 from a global variable.
g_dec(Name) :- g_dec(Name, _).

%! g_dec(+Name, -New) Also gives the new value.
g_dec(Name, New) :- g_read(Name, Old), Next is Old - 1, g_assign(Name, Next), New = Next.

%! cpu_time(-Milliseconds) How long the query has run.
cpu_time(Milliseconds) :- statistics(cputime, Seconds), Milliseconds is truncate(Seconds * 1000).

%! user_time(-Milliseconds) The same as cpu_time/1.
user_time(Milliseconds) :- cpu_time(Milliseconds).

%! real_time(-Milliseconds) The same as cpu_time/1.
real_time(Milliseconds) :- cpu_time(Milliseconds).

%! number_atom(?Number, ?Atom) atom_number/2 with the number first.
number_atom(Number, Atom) :-
    ( var(Atom) -> number_codes(Number, Codes), atom_codes(Atom, Codes) ; atom_codes(Atom, Codes), number_codes(Number, Codes) ).

%! write_to_atom(-Atom, @Term) Atom is what write/1 prints.
write_to_atom(Atom, Term) :- format(atom(Atom), '~w', [Term]).

%! writeq_to_atom(-Atom, @Term) Atom is what writeq/1 prints.
writeq_to_atom(Atom, Term) :- format(atom(Atom), '~q', [Term]).

%! format_to_atom(-Atom, +Format, +Arguments) Atom is what format/2 prints.
format_to_atom(Atom, Format, Arguments) :- format(atom(Atom), Format, Arguments).

%! read_from_atom(+Atom, -Term) Term is read from Atom.
read_from_atom(Atom, Term) :- atom_to_term(Atom, Term, _).

%! atom_to_chars(@Term, -Codes) Codes are what write/1 prints.
atom_to_chars(Term, Codes) :- write_to_codes(Term, Codes).

%! number_to_chars(+Number, -Codes) The same as number_codes/2.
number_to_chars(Number, Codes) :- number_codes(Number, Codes).

%! ttynl Ends the line on user_output.
ttynl :- nl(user_output).

%! ttyput(+Code) Writes a character to user_output.
ttyput(Code) :- put(user_output, Code).

%! ttyget0(-Code) Reads a character from user_input.
ttyget0(Code) :- get0(user_input, Code).

%! ttyget(-Code) Reads the next character from user_input that is not blank.
ttyget(Code) :- get(user_input, Code).

%! ttyskip(+Code) Reads user_input up to this character.
ttyskip(Code) :- skip(user_input, Code).

%! skip_line Reads the current input to the end of the line.
skip_line :- skip(10).

%! skip_line(+Stream) Reads Stream to the end of the line.
skip_line(Stream) :- skip(Stream, 10).

%! flush The same as flush_output/0.
flush :- flush_output.

%! fileerrors Has no effect.
fileerrors.

%! nofileerrors Has no effect.
nofileerrors.

%! prolog_flag(+Flag, -Old, +New) Reads a flag, and sets it.
prolog_flag(Flag, Old, New) :- ignore(current_prolog_flag(Flag, Old)), set_prolog_flag(Flag, New).

%! numlist(+High, -Numbers) numlist/3 from 1.
numlist(High, Numbers) :- numlist(1, High, Numbers).

%! memberchk_eq(@Item, +List) Something in List is identical to Item.
memberchk_eq(Item, List) :- member(Other, List), Other == Item, !.

%! ord_member(+Item, +Set) The same as ord_memberchk/2.
ord_member(Item, Set) :- ord_memberchk(Item, Set).

%! keys_and_values(?Pairs, ?Keys, ?Values) The same as pairs_keys_values/3.
keys_and_values(Pairs, Keys, Values) :- pairs_keys_values(Pairs, Keys, Values).

%! keyclumped(+Pairs, -Groups) The same as group_pairs_by_key/2.
keyclumped(Pairs, Groups) :- group_pairs_by_key(Pairs, Groups).

%! scanlist(:Step, ?List, +Start, -End) The same as foldl/4.
scanlist(Step, List, Start, End) :- foldl(Step, List, Start, End).

%! empty_avl(-Tree) The same as empty_assoc/1.
empty_avl(Tree) :- empty_assoc(Tree).

%! avl_fetch(+Key, +Tree, -Value) The same as get_assoc/3.
avl_fetch(Key, Tree, Value) :- get_assoc(Key, Tree, Value).

%! avl_store(+Key, +Tree, +Value, -Changed) The same as put_assoc/4.
avl_store(Key, Tree, Value, Changed) :- put_assoc(Key, Tree, Value, Changed).

%! avl_delete(+Key, +Tree, -Value, -Changed) The same as del_assoc/4.
avl_delete(Key, Tree, Value, Changed) :- del_assoc(Key, Tree, Value, Changed).

%! avl_member(?Key, +Tree, ?Value) The same as gen_assoc/3.
avl_member(Key, Tree, Value) :- gen_assoc(Key, Tree, Value).

%! avl_to_list(+Tree, -Pairs) The same as assoc_to_list/2.
avl_to_list(Tree, Pairs) :- assoc_to_list(Tree, Pairs).

%! list_to_avl(+Pairs, -Tree) The same as list_to_assoc/2.
list_to_avl(Pairs, Tree) :- list_to_assoc(Pairs, Tree).

%! upper_lower(?Upper, ?Lower) The codes of one letter in both cases.
upper_lower(Upper, Lower) :- between(0'A, 0'Z, Upper), Lower is Upper + 32.

%! is_ascii(?Code) Code is below 128.
is_ascii(Code) :- code_type(Code, ascii).

%! is_csymf(?Code) Code is a letter or the underscore.
is_csymf(Code) :- code_type(Code, csymf).

%! is_graph(?Code) Code makes a visible mark.
is_graph(Code) :- code_type(Code, graph).

%! is_endline(?Code) Code ends a line.
is_endline(Code) :- code_type(Code, end_of_line).

%! is_newline(?Code) Code is the line feed.
is_newline(10).

%! is_period(?Code) Code ends a sentence.
is_period(Code) :- code_type(Code, period).

%! is_quote(?Code) Code is a quotation mark.
is_quote(Code) :- code_type(Code, quote).

%! setup_and_call_cleanup(:Setup, :Goal, :Cleanup) The same as setup_call_cleanup/3.
setup_and_call_cleanup(Setup, Goal, Cleanup) :- setup_call_cleanup(Setup, Goal, Cleanup).

%! call_cleanup(:Goal, ?Catcher, :Cleanup) setup_call_catcher_cleanup/4 with nothing to set up.
call_cleanup(Goal, Catcher, Cleanup) :- setup_call_catcher_cleanup(true, Goal, Catcher, Cleanup).
