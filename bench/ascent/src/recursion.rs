//! The programs of the suite `recursion`.

use crate::program;

program! {
    path: edge/2 => path/2;
    relation edge(u32, u32);
    relation path(u32, u32);
    path(x, y) <-- edge(x, y);
    path(x, y) <-- path(x, z), edge(z, y);
}

program! {
    same: parent/2 => same/2;
    relation parent(u32, u32);
    relation same(u32, u32);
    same(x, y) <-- parent(x, p), parent(y, p);
    same(x, y) <-- parent(x, p), same(p, q), parent(y, q);
}

program! {
    points: address/2, assign/2, load/2, store/2 => points/2;
    relation address(u32, u32);
    relation assign(u32, u32);
    relation load(u32, u32);
    relation store(u32, u32);
    relation points(u32, u32);
    points(x, y) <-- address(x, y);
    points(x, y) <-- assign(x, z), points(z, y);
    points(x, y) <-- load(x, z), points(z, w), points(w, y);
    points(x, y) <-- store(p, q), points(p, x), points(q, y);
}

program! {
    route: leg/3 => route/3;
    relation leg(u32, u32, u32);
    relation route(u32, u32, u32);
    route(l, x, y) <-- leg(l, x, y);
    route(l, x, y) <-- route(l, x, z), leg(l, z, y);
}
