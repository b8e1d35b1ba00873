% Joins of ticket(Id, Customer, Product, Status, Parent) with itself. Each ends in a test that few
% rows pass, so that the time goes to the join and not to counting.

join(first, Id) :- ticket(_, _, _, _, Parent), ticket(Parent, _, _, Status, Id), Status == escalated.
join(fifth, Id) :- ticket(Parent, _, _, _, _), ticket(Id, _, _, Status, Parent), Status == escalated.
join(second, Id) :- ticket(_, Customer, _, open, _), ticket(Id, Customer, _, Status, _), Status == escalated.
join(second_and_third, Id) :-
    ticket(_, Customer, Product, _, _),
    ticket(Id, Customer, Product, Status, _),
    Status == escalated.

total(Join, Total) :- aggregate_all(sum(Id), join(Join, Id), Total).
