% Why a network connection does not work, found by asking only what the rules need to know.
%
%   hornbase shell examples/diagnosis.pl
%   ?- advice(Fault, Remedy).

:- askable(observed/1).
:- askable(signal_bars/1).

advice(Fault, Remedy) :-
    once(fault(Fault)),
    remedy(Fault, Remedy).

% The cheapest questions come first.
fault(no_power) :-
    \+ observed(router_lights).
fault(loose_cable) :-
    cut_off_from_router,
    observed(wired).
fault(weak_signal) :-
    cut_off_from_router,
    signal_bars(Bars),
    Bars < 2.
fault(wrong_password) :-
    cut_off_from_router.
fault(provider_outage) :-
    \+ observed(outside_address_answers).
fault(name_service) :-
    \+ observed(other_sites_load).
fault(site_down).

cut_off_from_router :-
    \+ observed(router_page_loads).

remedy(no_power, 'Plug the router in').
remedy(loose_cable, 'Reseat the cable at both ends').
remedy(weak_signal, 'Move nearer to the router').
remedy(wrong_password, 'Forget the network and join it again').
remedy(provider_outage, 'Call the provider').
remedy(name_service, 'Set another name server').
remedy(site_down, 'Wait for the site to come back').

:- constraint(every_fault_has_a_remedy, (clause(fault(Fault), _), \+ remedy(Fault, _))).
