% Printing parts of the reference.

%! help(+Name) Prints what the built-in Name or Name/Arity does. Fails if there is none.
help(Wanted) :-
    must_be(nonvar, Wanted),
    ( Wanted = Name/Arity -> true ; Name = Wanted ),
    help_print(entry(Name, Arity, _, _, _), true).

%! apropos(+Text) Prints each built-in that has Text in its name, summary or heading. Fails if there is none.
apropos(Text) :-
    string_lower(Text, Wanted),
    help_print(entry(Name, _, _, Summary, Family), '$own'(help_mentions([Name, Summary, Family], Wanted))).

help_mentions(Texts, Wanted) :- member(Text, Texts), string_lower(Text, Lower), sub_string(Lower, _, _, _, Wanted).

help_print(Entry, Test) :-
    described_predicates(Entries),
    findall(Entry, ( member(Entry, Entries), once(Test) ), Found),
    msort(Found, Sorted),
    Sorted \== [],
    forall(member(entry(_, _, Signature, Summary, _), Sorted), format("~w~n    ~w~n", [Signature, Summary])).
