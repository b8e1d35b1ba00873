//! The programs of the suite `rules`, as someone who knows `ascent` would write them.
//!
//! It joins a rule in the order written, but may swap the first two literals. So each rule here has its recursive
//! literals first, and a rule whose recursive literals have no variable in common is split in two.

use crate::program;

program! {
    ontology: named/1, top/1, defined/1, stated/2, both/3, some/3, role/2 => answer/2;
    relation named(u32); relation top(u32); relation defined(u32); relation stated(u32, u32);
    relation both(u32, u32, u32); relation some(u32, u32, u32); relation role(u32, u32);
    relation started(u32); relation under(u32, u32); relation link(u32, u32, u32); relation answer(u32, u32);
    relation defined_both(u32, u32, u32); relation defined_some(u32, u32, u32);
    relation half(u32, u32, u32); relation used(u32);
    used(r) <-- some(_, r, _);
    defined_both(y, a, b) <-- both(y, a, b), defined(y);
    defined_some(r, d, y) <-- some(y, s, d), role(r, s), defined(y), used(r);
    started(c) <-- named(c);
    started(c) <-- link(_, _, c);
    under(c, c) <-- started(c);
    under(c, t) <-- top(t), named(c);
    under(c, e) <-- under(c, d), stated(d, e);
    under(c, a), under(c, b) <-- under(c, y), both(y, a, b);
    half(c, a, y) <-- under(c, b), defined_both(y, a, b);
    under(c, y) <-- half(c, a, y), under(c, a);
    under(e, y) <-- link(e, r, c), under(c, d), defined_some(r, d, y);
    link(e, r, c) <-- under(e, y), some(y, r, c);
    answer(c, d) <-- under(c, d), named(d), named(c);
}

program! {
    borrows: used/2, assigned/2, flow/2, required/3, borrowed/3, ended/2, broken/2 => answer/2;
    relation used(u32, u32); relation assigned(u32, u32); relation flow(u32, u32); relation required(u32, u32, u32);
    relation borrowed(u32, u32, u32); relation ended(u32, u32); relation broken(u32, u32);
    relation live(u32, u32); relation outlives(u32, u32, u32); relation holds(u32, u32, u32); relation answer(u32, u32);
    live(r, p) <-- used(r, p);
    live(r, p) <-- live(r, q), flow(p, q), !assigned(r, p);
    outlives(a, b, p) <-- required(a, b, p);
    outlives(a, c, p) <-- outlives(a, b, p), outlives(b, c, p), if a != c;
    outlives(a, b, q) <-- outlives(a, b, p), flow(p, q), live(a, q), live(b, q);
    holds(r, l, p) <-- borrowed(r, l, p);
    holds(b, l, p) <-- holds(a, l, p), outlives(a, b, p);
    holds(r, l, q) <-- holds(r, l, p), flow(p, q), !ended(l, p), live(r, q);
    answer(l, p) <-- broken(l, p), holds(r, l, p), live(r, p);
}

program! {
    objects: created/2, moved/2, read/3, written/3, class/2, method/3, site/3, receiver/2, parameter/2, returned/2,
        argument/2, result/2 => answer/2;
    relation created(u32, u32); relation moved(u32, u32); relation read(u32, u32, u32); relation written(u32, u32, u32);
    relation class(u32, u32); relation method(u32, u32, u32); relation site(u32, u32, u32); relation receiver(u32, u32);
    relation parameter(u32, u32); relation returned(u32, u32); relation argument(u32, u32); relation result(u32, u32);
    relation answer(u32, u32); relation field(u32, u32, u32); relation calls(u32, u32); relation copied(u32, u32);
    relation reads(u32, u32, u32); relation writes(u32, u32, u32);
    answer(v, o) <-- created(v, o);
    answer(to, o) <-- copied(to, from), answer(from, o);
    reads(to, h, f) <-- answer(base, h), read(to, base, f);
    answer(to, o) <-- reads(to, h, f), field(h, f, o);
    writes(h, f, from) <-- answer(base, h), written(base, f, from);
    field(h, f, o) <-- writes(h, f, from), answer(from, o);
    calls(s, m), answer(this, o) <-- answer(base, o), site(s, base, n), class(o, c), method(c, n, m), receiver(m, this);
    copied(to, from) <-- moved(to, from);
    copied(to, from) <-- calls(s, m), parameter(m, to), argument(s, from);
    copied(to, from) <-- calls(s, m), returned(m, from), result(s, to);
}

program! {
    aliases: assign/2, star/2 => answer/2;
    relation assign(u32, u32); relation star(u32, u32);
    relation flows(u32, u32); relation same_memory(u32, u32); relation answer(u32, u32); relation half(u32, u32);
    flows(x, x), flows(y, y), flows(x, y) <-- assign(x, y);
    flows(from, to) <-- same_memory(place, to), assign(from, place);
    flows(from, to) <-- flows(from, between), flows(between, to);
    same_memory(a, b) <-- answer(p, q), star(p, a), star(q, b);
    answer(a, b) <-- flows(source, a), flows(source, b);
    half(a, other) <-- same_memory(one, other), flows(one, a);
    answer(a, b) <-- half(a, other), flows(other, b);
}

program! {
    dataflow: flow/2, defines/2, reads/2 => answer/2;
    relation flow(u32, u32); relation defines(u32, u32); relation reads(u32, u32);
    relation killed(u32, u32); relation reaches(u32, u32); relation answer(u32, u32);
    killed(d, at) <-- defines(d, v), defines(at, v);
    reaches(d, next) <-- defines(d, _), flow(d, next);
    reaches(d, next) <-- reaches(d, at), flow(at, next), !killed(d, at);
    answer(d, at) <-- reads(at, v), defines(d, v), reaches(d, at);
}

program! {
    policies: member_of/2, subgroup/2, parent/2, document/2, grant/2, ban/2, clearance/2 => answer/2;
    relation member_of(u32, u32); relation subgroup(u32, u32); relation parent(u32, u32); relation document(u32, u32);
    relation grant(u32, u32); relation ban(u32, u32); relation clearance(u32, u32);
    relation belongs(u32, u32); relation inside(u32, u32); relation granted(u32, u32); relation barred(u32, u32);
    relation answer(u32, u32);
    belongs(u, g) <-- member_of(u, g);
    belongs(u, g) <-- belongs(u, inner), subgroup(inner, g);
    inside(i, f) <-- parent(i, f);
    inside(i, f) <-- inside(i, between), parent(between, f);
    granted(u, d) <-- grant(g, f), inside(d, f), document(d, _), belongs(u, g);
    barred(u, d) <-- ban(g, f), inside(d, f), belongs(u, g);
    answer(u, d) <-- granted(u, d), clearance(u, level), document(d, secrecy), if level >= secrecy, !barred(u, d);
}

type Id = (u32, u32);

program! {
    text: typed/4, erased/2 => answer/2;
    relation typed(u32, u32, u32, u32); relation erased(u32, u32);
    relation child(Id, Id); relation before(Id, Id); relation apart(Id, Id); relation resumes(Id, Id);
    relation next(Id, Id); relation gap(Id, Id); relation hidden(Id); relation answer(u32, u32);
    child((*pc, *pn), (*c, *n)) <-- typed(c, n, pc, pn);
    hidden((*c, *n)) <-- erased(c, n);
    before(a, b) <-- child(p, a), child(p, b), if a > b;
    apart(a, c) <-- before(a, b), before(b, c);
    resumes(a, b) <-- before(a, b), !apart(a, b);
    resumes(a, b) <-- resumes(p, b), child(p, a), !before(a, _);
    next(a, b) <-- child(a, b), !before(_, b);
    next(a, b) <-- resumes(a, b), !child(a, _), child(_, a);
    gap(a, b) <-- next(a, b), !hidden(a);
    gap(a, b) <-- gap(a, between), hidden(between), next(between, b);
    answer(a.0, b.0) <-- gap(a, b), !hidden(b);
}

program! {
    triangles: follows/2 => answer/2;
    relation follows(u32, u32); relation answer(u32, u32); relation degree(u32, usize);
    degree(a, n) <-- follows(a, _), agg n = ascent::aggregators::count() in follows(a, _);
    // Each edge goes through the follows of whichever of its ends has fewer.
    answer(a, c) <-- follows(a, b), degree(a, m), degree(b, n), if m <= n, follows(a, c), follows(b, c);
    answer(a, c) <-- follows(a, b), degree(a, m), degree(b, n), if m > n, follows(b, c), follows(a, c);
}

program! {
    shifts: shift/4, alarm/3 => answer/2;
    relation shift(u32, u32, u32, u32); relation alarm(u32, u32, u32); relation answer(u32, u32);
    answer(s, a) <-- shift(s, site, from, to), alarm(a, site, at), if at >= from && at < to;
}

program! {
    households: matched/2 => answer/2;
    relation matched(u32, u32); relation step(u32, u32); relation answer(u32, u32);
    step(x, y), step(y, x) <-- matched(x, y);
    answer(x, y) <-- step(x, y);
    answer(x, z) <-- answer(x, y), step(y, z);
}
