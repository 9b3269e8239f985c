description: What simulated homes give at high prices, and what simulated sites deliver and pay back.
source: Tindemans and others (2014), Resilience performance of smart distribution networks, Low Carbon London report D4
checks:
  - name: Homes' response over the trial's 21 events
    method: high_prices
    given:
      figure: response
      events: &events
        2013-01-19 17:00: 6 h
        2013-01-20 17:00: 6 h
        2013-01-29 07:00: 3 h
        2013-02-09 10:00: 4 h
        2013-02-20 17:00: 6 h
        2013-02-21 17:00: 6 h
        2013-03-16 17:00: 6 h
        2013-03-17 17:00: 6 h
        2013-03-21 07:00: 3 h
        2013-03-27 17:00: 6 h
        2013-03-28 17:00: 6 h
        2013-03-29 17:00: 6 h
        2013-04-23 17:00: 6 h
        2013-05-01 17:00: 6 h
        2013-05-02 17:00: 6 h
        2013-05-03 17:00: 6 h
        2013-10-13 17:00: 6 h
        2013-10-20 17:00: 6 h
        2013-11-26 17:00: 6 h
        2013-11-27 17:00: 6 h
        2013-12-15 17:00: 6 h
    unit: "%"
    published: 7.75  # the middle of the 95% interval, 7.1 to 8.4
    tolerance: 0.65
    basis: fitted
  - name: Narrowing of the spread between them
    method: high_prices
    given: {figure: narrowing, events: *events}
    unit: "%"
    published: 1  # the report says only that it always narrowed, so this is our least
    tolerance: 0
    or_more: true
    basis: prediction
  - name: Diesels that deliver in full
    # The tolerances are about three standard errors of 3,000 sites.
    <<: &sites {method: site_events, basis: fitted}
    given: {kind: diesel, figure: full}
    unit: "%"
    published: 85
    tolerance: 2
  - name: Diesels that deliver nothing
    <<: *sites
    given: {kind: diesel, figure: nothing}
    unit: "%"
    published: 10
    tolerance: 1.7
  - name: Summer HVAC's mean response, in contracts
    <<: *sites
    given: {kind: hvac, season: summer, figure: mean}
    published: 2
    tolerance: 0
    or_more: true
  - name: Its largest
    <<: *sites
    given: {kind: hvac, season: summer, figure: most}
    published: 6
    tolerance: 5%
  - name: HVAC's mean peak of payback in winter
    <<: *sites
    given: {kind: hvac, figure: payback}
    published: 1.75
    tolerance: 4%
  - name: In summer
    <<: *sites
    given: {kind: hvac, season: summer, figure: payback}
    published: 2.3
    tolerance: 4%
  - name: The largest
    <<: *sites
    given: {kind: hvac, season: summer, figure: most_payback}
    published: 8
    tolerance: 5%
