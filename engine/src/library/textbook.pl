% What clause/2 shows of the library, so that a meta-interpreter can run through the common list
% predicates. The library's own clauses call private helpers, so these plain ones stand for them.

textbook_clause(Head, Body) :-
    functor(Head, Name, Arity),
    functor(General, Name, Arity),
    (   \+ textbook(General, _)
    ->  throw(error(permission_error(access, private_procedure, Name/Arity), context(clause/2, _)))
    ;   textbook(Head, Body)
    ).

textbook(member(Item, [Item|_]), true).
textbook(member(Item, [_|Rest]), member(Item, Rest)).
textbook(append([], List, List), true).
textbook(append([First|Front], Back, [First|Rest]), append(Front, Back, Rest)).
textbook(select(Item, [Item|Rest], Rest), true).
textbook(select(Item, [First|Rest], [First|Others]), select(Item, Rest, Others)).
textbook(nextto(Left, Right, [Left, Right|_]), true).
textbook(nextto(Left, Right, [_|Rest]), nextto(Left, Right, Rest)).
textbook(last([Item], Item), true).
textbook(last([_, Next|Rest], Item), last([Next|Rest], Item)).
textbook(reverse([], []), true).
textbook(reverse([First|Rest], Reversed), (reverse(Rest, Front), append(Front, [First], Reversed))).
textbook(permutation([], []), true).
textbook(permutation(List, [First|Rest]), (select(First, List, Others), permutation(Others, Rest))).
