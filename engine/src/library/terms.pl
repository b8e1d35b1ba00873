% Looking inside terms, and making terms from terms.

%! sub_term(-Part, +Term) Part is Term or a term inside it, parents first.
sub_term(Term, Term).
sub_term(Part, Term) :- compound(Term), arg(_, Term, Argument), sub_term(Part, Argument).

%! contains_term(+Part, +Term) Part unifies with Term or with a term inside it.
contains_term(Part, Term) :- sub_term(Part, Term), !.

%! contains_var(+Part, +Term) Part is identical to Term or to a term inside it.
contains_var(Part, Term) :- sub_term(Found, Term), Found == Part, !.

%! sub_var(+Part, +Term) The same as contains_var/2.
sub_var(Part, Term) :- contains_var(Part, Term).

%! free_of_term(+Part, +Term) The opposite of contains_term/2.
free_of_term(Part, Term) :- \+ contains_term(Part, Term).

%! free_of_var(+Part, +Term) The opposite of contains_var/2.
free_of_var(Part, Term) :- \+ contains_var(Part, Term).

%! occurrences_of_term(+Part, +Term, -Count) Count terms in Term unify with Part.
occurrences_of_term(Part, Term, Count) :- findall(x, sub_term(Part, Term), Found), length(Found, Count).

%! occurrences_of_var(+Part, +Term, -Count) Count terms in Term are identical to Part.
occurrences_of_var(Part, Term, Count) :-
    findall(x, ( sub_term(Any, Term), Any == Part ), Found),
    length(Found, Count).

%! variant(@Term1, @Term2) The same as =@=.
variant(Term1, Term2) :- Term1 =@= Term2.

%! subsumes_chk(@General, @Specific) The same as subsumes_term/2.
subsumes_chk(General, Specific) :- subsumes_term(General, Specific).

%! subsumes(+General, @Specific) Unifies the terms if that binds nothing in Specific.
subsumes(General, Specific) :- subsumes_term(General, Specific), General = Specific.

%! functor(?Term, ?Name, ?Arity, ?Type) As functor/3, and Type is atom, compound, callable or atomic.
functor(Term, Name, Arity, Type) :-
    functor(Term, Name, Arity),
    (   compound(Term) -> Kinds = [compound, callable, any]
    ;   atom(Term) -> Kinds = [atom, callable, atomic, any]
    ;   Kinds = [atomic, any]
    ),
    memberchk(Type, Kinds).

%! same_functor(?Term1, ?Term2) The terms have the same name and arity.
same_functor(Term1, Term2) :- same_functor(Term1, Term2, _, _).

%! same_functor(?Term1, ?Term2, ?Arity) The terms have the same name, and Arity.
same_functor(Term1, Term2, Arity) :- same_functor(Term1, Term2, _, Arity).

%! same_functor(?Term1, ?Term2, ?Name, ?Arity) Both terms have Name and Arity.
same_functor(Term1, Term2, Name, Arity) :-
    (   nonvar(Term1) -> functor(Term1, Name, Arity), functor(Term2, Name, Arity)
    ;   functor(Term2, Name, Arity), functor(Term1, Name, Arity)
    ).

%! mapargs(:Goal, ?Term1, ?Term2) maplist/3 over the arguments of two terms of one name.
mapargs(Goal, Term1, Term2) :-
    same_functor(Term1, Term2),
    Term1 =.. [_|Arguments1],
    Term2 =.. [_|Arguments2],
    maplist(Goal, Arguments1, Arguments2).

%! mapsubterms(:Goal, +Term, -Mapped) Replaces each outermost bound part of Term for which Goal succeeds.
mapsubterms(Goal, Term, Mapped) :- foldsubterms('$own'(terms_stateless(Goal)), Term, Mapped, none, _).

terms_stateless(Goal, Term, Mapped, State, State) :- call(Goal, Term, Mapped).

%! foldsubterms(:Goal, +Term, +Start, -End) Threads a state through the outermost bound parts for which Goal succeeds.
foldsubterms(Goal, Term, Start, End) :- foldsubterms('$own'(terms_unchanged(Goal)), Term, _, Start, End).

terms_unchanged(Goal, Term, Term, Before, After) :- call(Goal, Term, Before, After).

%! foldsubterms(:Goal, +Term, -Mapped, +Start, -End) Both of mapsubterms/3 and foldsubterms/4.
foldsubterms(Goal, Term, Mapped, Start, End) :-
    (   nonvar(Term), call(Goal, Term, Mapped, Start, End) -> true
    ;   compound(Term)
    ->  Term =.. [Name|Arguments],
        foldl('$own'(foldsubterms(Goal)), Arguments, Results, Start, End),
        Mapped =.. [Name|Results]
    ;   Mapped = Term, End = Start
    ).

%! term_subsumer(+Term1, +Term2, -General) General is the most specific term that subsumes both.
term_subsumer(Term1, Term2, General) :- terms_generalise(Term1, Term2, Found, t, _), General = Found.

terms_generalise(Term1, Term2, General, Known, Later) :-
    (   Term1 == Term2 -> General = Term1, Later = Known
    ;   compound(Term1), compound(Term2), same_functor(Term1, Term2)
    ->  Term1 =.. [Name|Arguments1],
        Term2 =.. [Name|Arguments2],
        foldl('$own'(terms_generalise), Arguments1, Arguments2, Arguments, Known, Later),
        General =.. [Name|Arguments]
    ;   get_assoc(Term1-Term2, Known, General) -> Later = Known
    ;   put_assoc(Term1-Term2, Known, General, Later)
    ).

%! numbervars(+Term) Numbers the variables of Term from 0.
numbervars(Term) :- numbervars(Term, 0, _).

%! numbervars(+Term, +Start, -End) Binds the variables of Term to '$VAR'(Start) and on, up to before End.
numbervars(Term, Start, End) :- numbervars(Term, Start, End, []).

%! numbervars(+Term, +Start, -End, +Options) With functor_name(Name), singletons(true), and attvar(bind, skip or error).
numbervars(Term, Start, End, Options) :-
    must_be(integer, Start),
    option(functor_name(Name), Options, '$VAR'),
    option(attvar(Attributed), Options, error),
    (   option(singletons(true), Options)
    ->  term_singletons(Term, Singletons),
        Blank =.. [Name, '_'],
        exclude('$own'(attvar), Singletons, Plain),
        maplist(=(Blank), Plain)
    ;   true
    ),
    term_variables(Term, Variables),
    (   Attributed == error, member(Variable, Variables), attvar(Variable) -> type_error(free_of_attvar, Term)
    ;   terms_number(Variables, Name, Attributed, Start, End)
    ).

terms_number([], _, _, End, End).
terms_number([Variable|Variables], Name, Attributed, Number, End) :-
    (   attvar(Variable), Attributed == skip -> Next = Number
    ;   del_attrs(Variable), Variable =.. [Name, Number], Next is Number + 1
    ),
    terms_number(Variables, Name, Attributed, Next, End).

%! var_number(@Term, -Number) Term is '$VAR'(Number).
var_number(Term, Number) :- nonvar(Term), Term = '$VAR'(Number).

%! varnumbers(+Term, -Copy) Undoes numbervars/1.
varnumbers(Term, Copy) :- varnumbers(Term, 0, Copy).

%! varnumbers(+Term, +Start, -Copy) Copy has a variable for each '$VAR'(N) of Term with N from Start on.
varnumbers(Term, Start, Copy) :- foldsubterms('$own'(terms_unnumber(Start)), Term, Copy, t, _).

terms_unnumber(Start, '$VAR'(Number), Variable, Known, Later) :-
    integer(Number),
    Number >= Start,
    terms_unname('$VAR'(Number), Variable, Known, Later).

%! varnumbers_names(+Term, -Copy, -Bindings) Copy has a variable for each '$VAR'(Name), and Bindings each Name = Variable.
varnumbers_names(Term, Copy, Bindings) :-
    foldsubterms('$own'(terms_unname), Term, Copy, t, Known),
    assoc_to_list(Known, Pairs),
    maplist('$own'(terms_binding), Pairs, Bindings).

terms_unname('$VAR'(Name), Variable, Known, Later) :-
    ( get_assoc(Name, Known, Variable) -> Later = Known ; put_assoc(Name, Known, Variable, Later) ).

terms_binding(Name-Variable, Name = Variable).

%! max_var_number(+Term, +Start, -Greatest) Greatest is the largest of Start and each N of a '$VAR'(N) in Term.
max_var_number(Term, Start, Greatest) :-
    findall(Number, ( sub_term(Part, Term), var_number(Part, Number), integer(Number) ), Numbers),
    max_list([Start|Numbers], Greatest).

%! gensym(+Base, -Atom) Atom is Base and a number that this query has not yet used with it.
gensym(Base, Atom) :-
    atom_concat('$gensym ', Base, Key),
    flag(Key, Last, Last + 1),
    ( Last =:= 0 -> terms_gensym_bases(Bases), nb_setval('$gensym', [Base|Bases]) ; true ),
    Number is Last + 1,
    atom_concat(Base, Number, Atom).

%! reset_gensym(+Base) Makes gensym/2 count from 1 again for Base.
reset_gensym(Base) :- atom_concat('$gensym ', Base, Key), flag(Key, _, 0).

%! reset_gensym Makes gensym/2 count from 1 again for every base.
reset_gensym :- terms_gensym_bases(Bases), maplist('$own'(reset_gensym), Bases), nb_setval('$gensym', []).

terms_gensym_bases(Bases) :- ( nb_current('$gensym', Known) -> Bases = Known ; Bases = [] ).

%! comma_list(?Conjunction, ?Goals) Goals lists the parts of Conjunction.
comma_list(Conjunction, Goals) :- terms_chain(',', Conjunction, Goals).

%! semicolon_list(?Disjunction, ?Goals) Goals lists the parts of Disjunction.
semicolon_list(Disjunction, Goals) :- terms_chain(;, Disjunction, Goals).

terms_chain(Name, Chain, Parts) :-
    (   var(Chain), is_list(Parts) -> Parts = [First|Rest], terms_link(Rest, First, Name, Chain)
    ;   terms_unlink(Name, Chain, Parts, [])
    ).

terms_link([], Last, _, Last).
terms_link([Next|Parts], First, Name, Chain) :-
    Chain =.. [Name, First, Rest],
    terms_link(Parts, Next, Name, Rest).

terms_unlink(Name, Chain, Parts, Tail) :-
    (   compound(Chain), Chain =.. [Name, Left, Right]
    ->  terms_unlink(Name, Left, Parts, Middle), terms_unlink(Name, Right, Middle, Tail)
    ;   Parts = [Chain|Tail]
    ).

%! mkconj(+Goal1, +Goal2, -Both) Both is the conjunction of the goals, leaving out true.
mkconj(Goal1, Goal2, Both) :-
    ( Goal1 == true -> Both = Goal2 ; Goal2 == true -> Both = Goal1 ; Both = (Goal1, Goal2) ).

%! extend_goal(:Goal, +Arguments, -Extended) Extended is Goal with Arguments added.
extend_goal(Goal, Arguments, Extended) :-
    must_be(callable, Goal),
    (   Goal = Module:Inner -> Extended = Module:Longer, extend_goal(Inner, Arguments, Longer)
    ;   Goal =.. Parts, append(Parts, Arguments, All), Extended =.. All
    ).

%! pi_head(?Indicator, ?Head) Head is a most general goal for Name/Arity or Name//Arity.
pi_head(Indicator, Head) :-
    (   nonvar(Indicator), Indicator = Module:Inner -> Head = Module:Plain, pi_head(Inner, Plain)
    ;   nonvar(Indicator), Indicator = Name//Written -> Arity is Written + 2, functor(Head, Name, Arity)
    ;   Indicator = Name/Arity, functor(Head, Name, Arity)
    ).

%! mkdisj(?Left, ?Right, -Goal) Goal is (Left ; Right), without a side that is `false`.
mkdisj(Left, Right, Goal) :-
    (   ( Left == false ; Left == fail ) -> Goal = Right
    ;   ( Right == false ; Right == fail ) -> Goal = Left
    ;   Goal = (Left ; Right)
    ).

%! head_name_arity(?Head, ?Name, ?Arity) The same as functor/3.
head_name_arity(Head, Name, Arity) :- functor(Head, Name, Arity).

%! most_general_goal(+Goal, -General) General has the functor of Goal, and fresh arguments.
most_general_goal(Goal, General) :- functor(Goal, Name, Arity), functor(General, Name, Arity).

%! is_most_general_term(@Term) Term is an atom, or its arguments, or its items as a list, are distinct variables.
is_most_general_term(Term) :-
    callable(Term),
    ( Term = [_|_] -> is_list(Term), Parts = Term ; Term =.. [_|Parts] ),
    term_variables(Parts, Variables),
    Variables == Parts.
