% Directed graphs as ordered lists of Vertex-Neighbours, where Neighbours is an ordered set.

%! vertices_edges_to_ugraph(+Vertices, +Edges, -Graph) Graph has Vertices, each From-To of Edges, and their ends.
vertices_edges_to_ugraph(Vertices, Edges, Graph) :-
    pairs_keys_values(Edges, Starts, Ends),
    append([Vertices, Starts, Ends], Mentioned),
    sort(Mentioned, All),
    sort(Edges, Sorted),
    group_pairs_by_key(Sorted, Groups),
    foldl('$own'(graph_row), All, Graph, Groups, _).

graph_row(Vertex, Vertex-Neighbours, Groups, Rest) :-
    (   Groups = [From-Found|Later], From == Vertex -> Neighbours = Found, Rest = Later
    ;   Neighbours = [], Rest = Groups
    ).

%! vertices(+Graph, -Vertices) The vertices, in order.
vertices(Graph, Vertices) :- pairs_keys(Graph, Vertices).

%! edges(+Graph, -Edges) Each From-To, in order.
edges(Graph, Edges) :- foldl('$own'(graph_row_edges), Graph, Edges, []).

graph_row_edges(From-Neighbours, Edges, Tail) :- foldl('$own'(graph_edge(From)), Neighbours, Edges, Tail).

graph_edge(From, To, [From-To|Tail], Tail).

%! add_vertices(+Graph, +Vertices, -Larger) Larger is Graph with Vertices.
add_vertices(Graph, Vertices, Larger) :-
    vertices_edges_to_ugraph(Vertices, [], New),
    ugraph_union(Graph, New, Larger).

%! add_edges(+Graph, +Edges, -Larger) Larger is Graph with Edges.
add_edges(Graph, Edges, Larger) :- vertices_edges_to_ugraph([], Edges, New), ugraph_union(Graph, New, Larger).

%! ugraph_union(+Graph1, +Graph2, -Both) Both has the vertices and edges of the two.
ugraph_union(Graph1, Graph2, Both) :-
    append(Graph1, Graph2, Rows),
    vertices(Rows, Vertices),
    edges(Rows, Edges),
    vertices_edges_to_ugraph(Vertices, Edges, Both).

%! del_vertices(+Graph, +Vertices, -Smaller) Smaller is Graph without Vertices and their edges.
del_vertices(Graph, Vertices, Smaller) :-
    sort(Vertices, Gone),
    convlist('$own'(graph_row_without(Gone)), Graph, Smaller).

graph_row_without(Gone, Vertex-Neighbours, Vertex-Kept) :-
    \+ ord_memberchk(Vertex, Gone),
    ord_subtract(Neighbours, Gone, Kept).

%! del_edges(+Graph, +Edges, -Smaller) Smaller is Graph without Edges.
del_edges(Graph, Edges, Smaller) :-
    vertices(Graph, Vertices),
    edges(Graph, All),
    sort(Edges, Gone),
    ord_subtract(All, Gone, Kept),
    vertices_edges_to_ugraph(Vertices, Kept, Smaller).

%! transpose_ugraph(+Graph, -Reversed) Reversed has each edge the other way round.
transpose_ugraph(Graph, Reversed) :-
    vertices(Graph, Vertices),
    edges(Graph, Edges),
    transpose_pairs(Edges, Swapped),
    vertices_edges_to_ugraph(Vertices, Swapped, Reversed).

%! neighbours(+Vertex, +Graph, -Neighbours) The ends of the edges that leave Vertex.
neighbours(Vertex, Graph, Neighbours) :- member(From-Found, Graph), From == Vertex, !, Neighbours = Found.

%! neighbors(+Vertex, +Graph, -Neighbours) The same as neighbours/3.
neighbors(Vertex, Graph, Neighbours) :- neighbours(Vertex, Graph, Neighbours).

%! complement(+Graph, -Complement) Complement has the edges between different vertices that Graph lacks.
complement(Graph, Complement) :-
    vertices(Graph, All),
    maplist('$own'(graph_row_complement(All)), Graph, Complement).

graph_row_complement(All, Vertex-Neighbours, Vertex-Others) :-
    ord_add_element(Neighbours, Vertex, Taken),
    ord_subtract(All, Taken, Others).

%! compose(+First, +Second, -Composed) Composed has an edge for each edge of First followed by one of Second.
compose(First, Second, Composed) :-
    vertices(Second, Vertices),
    add_vertices(First, Vertices, Widened),
    ord_list_to_assoc(Second, Index),
    maplist('$own'(graph_row_step(Index)), Widened, Composed).

graph_row_step(Index, Vertex-Near, Vertex-Far) :- graph_step(Near, Index, Far).

graph_step(Vertices, Index, Next) :-
    convlist('$own'(graph_lookup(Index)), Vertices, Sets),
    ord_union(Sets, Next).

graph_lookup(Index, Vertex, Neighbours) :- get_assoc(Vertex, Index, Neighbours).

%! reachable(+Vertex, +Graph, -Reached) Reached has Vertex and every vertex that a path from it leads to.
reachable(Vertex, Graph, Reached) :-
    ord_list_to_assoc(Graph, Index),
    get_assoc(Vertex, Index, _),
    graph_row_closure(Index, Vertex-[Vertex], Vertex-Reached).

%! transitive_closure(+Graph, -Closure) Closure has an edge for each path of Graph.
transitive_closure(Graph, Closure) :-
    ord_list_to_assoc(Graph, Index),
    maplist('$own'(graph_row_closure(Index)), Graph, Closure).

graph_row_closure(Index, Vertex-Starts, Vertex-Reached) :-
    graph_visit(Starts, Index, t, Seen),
    assoc_to_keys(Seen, Reached).

graph_visit([], _, Seen, Seen).
graph_visit([Vertex|Waiting], Index, Before, Seen) :-
    (   get_assoc(Vertex, Before, _) -> graph_visit(Waiting, Index, Before, Seen)
    ;   put_assoc(Vertex, Before, seen, After),
        ( get_assoc(Vertex, Index, Neighbours) -> append(Neighbours, Waiting, Next) ; Next = Waiting ),
        graph_visit(Next, Index, After, Seen)
    ).

%! top_sort(+Graph, -Sorted) Sorted has each vertex before its neighbours. Fails if there is a cycle.
top_sort(Graph, Sorted) :- top_sort(Graph, Sorted, []).

%! top_sort(+Graph, -Sorted, ?Tail) As top_sort/2, ending in Tail.
top_sort(Graph, Sorted, Tail) :-
    transpose_ugraph(Graph, Reversed),
    convlist('$own'(graph_source), Reversed, Ready),
    ord_list_to_assoc(Reversed, Incoming),
    map_assoc('$own'(length), Incoming, Waits),
    ord_list_to_assoc(Graph, Index),
    graph_peel(Ready, Index, Waits, Order),
    same_length(Order, Graph),
    append(Order, Tail, Sorted).

graph_source(Vertex-[], Vertex).

% Waits counts, for each vertex, the edges into it whose starts have not been taken yet.
graph_peel([], _, _, []).
graph_peel([Vertex|Ready], Index, Waits, [Vertex|Order]) :-
    get_assoc(Vertex, Index, Neighbours),
    foldl('$own'(graph_release), Neighbours, Ready-Waits, Next-Fewer),
    graph_peel(Next, Index, Fewer, Order).

graph_release(Vertex, Ready-Waits, Next-Fewer) :-
    get_assoc(Vertex, Waits, Count, Fewer, Left),
    Left is Count - 1,
    ( Left =:= 0 -> Next = [Vertex|Ready] ; Next = Ready ).
