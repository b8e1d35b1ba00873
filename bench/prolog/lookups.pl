% Looks up each key in ticket(Id, Customer, Product, Status, Parent), and reads the whole row.

lookup(id, Keys, Parent) :-
    member(Id, Keys),
    ticket(Id, Customer, Product, Status, Parent),
    seen(Customer, Product, Status).
lookup(customer, Keys, Parent) :-
    member(Customer, Keys),
    ticket(Id, Customer, Product, Status, Parent),
    seen(Id, Product, Status).

seen(A, B, C) :- atomic(A), atomic(B), atomic(C).

total(Column, Keys, Total) :- aggregate_all(sum(Parent), lookup(Column, Keys, Parent), Total).
