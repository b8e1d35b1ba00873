% Rules that change the database. Each query is one transaction, so clients that transfer at the same
% time never lose money, and an exception undoes everything that its query did.
%
%   hornbase serve examples/bank.pl
%   hornbase query 'transfer(alice, bob, 30)'
%   hornbase query 'transfer(alice, bob, 500)'
%   hornbase query 'balance(Account, Amount)'

:- dynamic balance/2, ledger/4.

balance(alice, 100).
balance(bob, 50).

open_account(Account) :-
    must_be(atom, Account),
    (   balance(Account, _)
    ->  throw(account_exists(Account))
    ;   assertz(balance(Account, 0))
    ).

% A failure keeps the changes made before it, as in any Prolog. So to refuse, throw.
transfer(From, To, Amount) :-
    must_be(positive_integer, Amount),
    adjust(To, Amount),
    adjust(From, -Amount),
    get_time(Now),
    assertz(ledger(Now, From, To, Amount)).

adjust(Account, Change) :-
    must_be(atom, Account),
    ( retract(balance(Account, Old)) -> true ; throw(no_such_account(Account)) ),
    New is Old + Change,
    ( New >= 0 -> true ; throw(insufficient_funds(Account, Old)) ),
    assertz(balance(Account, New)).

total(Total) :-
    aggregate_all(sum(Amount), balance(_, Amount), Total).
