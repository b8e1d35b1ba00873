% Priority queues as pairing heaps: heap(Root, Size), where Root is nil or t(Item, Priority, Children).

%! empty_heap(?Heap) Heap has no items.
empty_heap(heap(nil, 0)).

%! singleton_heap(?Heap, ?Priority, ?Item) Heap has just Item.
singleton_heap(heap(t(Item, Priority, []), 1), Priority, Item).

%! is_heap(@Term) Term is a heap.
is_heap(Term) :-
    nonvar(Term),
    Term = heap(Root, Size),
    integer(Size),
    nonvar(Root),
    ( Root = nil -> true ; Root = t(_, _, _) ).

%! heap_size(+Heap, -Size) Heap has Size items.
heap_size(heap(_, Size), Size).

%! add_to_heap(+Heap, +Priority, +Item, -Larger) Larger is Heap with Item.
add_to_heap(Heap, Priority, Item, Larger) :-
    singleton_heap(Single, Priority, Item),
    merge_heaps(Heap, Single, Larger).

%! merge_heaps(+Heap1, +Heap2, -Both) Both has the items of the two.
merge_heaps(heap(Root1, Size1), heap(Root2, Size2), heap(Root, Size)) :-
    Size is Size1 + Size2,
    heap_link(Root1, Root2, Root).

heap_link(First, Second, Root) :-
    (   First = t(Item1, Priority1, Children1), Second = t(Item2, Priority2, Children2)
    ->  (   Priority1 @< Priority2 -> Root = t(Item1, Priority1, [Second|Children1])
        ;   Root = t(Item2, Priority2, [First|Children2])
        )
    ;   First == nil -> Root = Second
    ;   Root = First
    ).

%! get_from_heap(+Heap, -Priority, -Item, -Rest) Takes out the item whose priority is least.
get_from_heap(heap(t(Item, Priority, Children), Size), Priority, Item, heap(Root, Smaller)) :-
    Smaller is Size - 1,
    heap_link_all(Children, Root).

heap_link_all(Trees, Root) :-
    (   Trees = [First, Second|Others]
    ->  heap_link(First, Second, Pair), heap_link_all(Others, Later), heap_link(Pair, Later, Root)
    ;   Trees = [Only] -> Root = Only
    ;   Root = nil
    ).

%! min_of_heap(+Heap, -Priority, -Item) The item whose priority is least.
min_of_heap(heap(t(Item, Priority, _), _), Priority, Item).

%! min_of_heap(+Heap, -Priority1, -Item1, -Priority2, -Item2) The two items whose priorities are least.
min_of_heap(Heap, Priority1, Item1, Priority2, Item2) :-
    get_from_heap(Heap, Priority1, Item1, Rest),
    min_of_heap(Rest, Priority2, Item2).

%! delete_from_heap(+Heap, -Priority, +Item, -Rest) Takes out the first item that unifies with Item.
delete_from_heap(Heap, Priority, Item, Rest) :-
    get_from_heap(Heap, Least, First, Others),
    (   Least-First = Priority-Item -> Rest = Others
    ;   delete_from_heap(Others, Priority, Item, Kept), add_to_heap(Kept, Least, First, Rest)
    ).

%! list_to_heap(+Pairs, -Heap) Heap has each Priority-Item.
list_to_heap(Pairs, Heap) :-
    must_be(list, Pairs),
    foldl('$own'(heap_add_pair), Pairs, heap(nil, 0), Heap).

heap_add_pair(Priority-Item, Heap, Larger) :- add_to_heap(Heap, Priority, Item, Larger).

%! heap_to_list(+Heap, -Pairs) Each Priority-Item, least first.
heap_to_list(Heap, Pairs) :-
    (   get_from_heap(Heap, Priority, Item, Rest) -> Pairs = [Priority-Item|Later], heap_to_list(Rest, Later)
    ;   Pairs = []
    ).
