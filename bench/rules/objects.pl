% Which objects each variable may point to, with fields, and with a call graph that depends on the answer.
:- table answer/2, field/3, calls/2, copied/2.

answer(V, Object) :- created(V, Object).
answer(To, Object) :- copied(To, From), answer(From, Object).
answer(To, Object) :- field(Holder, F, Object), answer(Base, Holder), read(To, Base, F).
answer(This, Object) :- receiver(Method, This), method(Class, Name, Method), class(Object, Class),
    answer(Base, Object), site(_, Base, Name).

field(Holder, F, Object) :- answer(Base, Holder), answer(From, Object), written(Base, F, From).

calls(Site, Method) :- method(Class, Name, Method), class(Object, Class), answer(Base, Object), site(Site, Base, Name).

copied(To, From) :- moved(To, From).
copied(To, From) :- parameter(Method, To), calls(Site, Method), argument(Site, From).
copied(To, From) :- returned(Method, From), calls(Site, Method), result(Site, To).
