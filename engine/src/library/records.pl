% Compound terms whose arguments have names.

%! record(+Shapes) For `point(x:integer=0, y)`, defines `point_x/2`, `set_x_of_point/3`, `make_point/2`, `default_point/1`, `is_point/1` and their kin.
record(Shapes) :-
    must_be(compound, Shapes),
    comma_list(Shapes, Each),
    forall(( member(Shape, Each), record_clause(Shape, Clause) ), assertz(Clause)).

record_clause(Shape, Clause) :-
    must_be(compound, Shape),
    Shape =.. [Name|Written],
    maplist('$own'(record_field), Written, Fields, Types, Defaults),
    (   record_whole_clause(Name, Types, Defaults, Clause)
    ;   nth1(Position, Fields, Field),
        nth1(Position, Types, Type),
        same_length(Fields, Values),
        nth1(Position, Values, Value, Others),
        nth1(Position, NewValues, New, Others),
        Old =.. [Name|Values],
        Changed =.. [Name|NewValues],
        record_field_clause(Name, Field, Position, Old-Value, Changed-New, must_be(Type, New), Clause)
    ).

record_field(Written, Field, Type, Default) :-
    ( Written = (Typed = Default) -> true ; Typed = Written ),
    ( Typed = Field:Type -> true ; Field = Typed, Type = any ),
    must_be(atom, Field).

record_whole_clause(Name, _, Defaults, Head) :-
    Record =.. [Name|Defaults],
    record_goal([default_, Name], [Record], Head).
record_whole_clause(Name, Types, _, (Head :- nonvar(Term), Term = Record, Tests)) :-
    maplist('$own'(record_test), Types, Values, Each),
    comma_list(Tests, Each),
    Record =.. [Name|Values],
    record_goal([is_, Name], [Term], Head).
record_whole_clause(Name, _, _, (Head :- Default, Set)) :-
    record_goal([make_, Name], [Settings, Record], Head),
    record_goal([default_, Name], [Start], Default),
    record_goal([set_, Name, '_fields'], [Settings, Start, Record], Set).
record_whole_clause(Name, _, _, (Head :- foldl(Step, Settings, Old, New))) :-
    record_goal([set_, Name, '_fields'], [Settings, Old, New], Head),
    record_goal([set_, Name, '_field'], [], Step).

record_test(Type, Value, ( var(Value) -> true ; is_of_type(Type, Value) )).

record_field_clause(Name, Field, _, Old-Value, _, _, Head) :-
    (   record_goal([Name, '_', Field], [Old, Value], Head)
    ;   record_goal([Name, '_data'], [Field, Old, Value], Head)
    ).
record_field_clause(Name, Field, _, Old-_, Changed-New, Check, (Head :- Check)) :-
    (   record_goal([set_, Field, '_of_', Name], [New, Old, Changed], Head)
    ;   Setting =.. [Field, New],
        record_goal([set_, Name, '_field'], [Setting, Old, Changed], Head)
    ).
record_field_clause(Name, Field, Position, _, _-New, Check, (Head :- Check, Assign)) :-
    member(Prefix-Assigner, [set_-setarg, nb_set_-nb_setarg]),
    record_goal([Prefix, Field, '_of_', Name], [New, Record], Head),
    Assign =.. [Assigner, Position, Record, New].

record_goal(Parts, Arguments, Goal) :- atomic_list_concat(Parts, Name), Goal =.. [Name|Arguments].
