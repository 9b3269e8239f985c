description: The response of homes to a high price, refitted to the trial's 21 event days.
source: Tindemans, Djapic, Schofield, Ustinova and Strbac (2014), Low Carbon London report D4, chapter 2
checks:
  - name: Mean response
    method: mean_tariff_response
    given:
      # The responses and errors are the report's. It gives no temperatures, so each here is the
      # mean of London City Airport's half-hourly reports during the event.
      events: &events
        - {start: 2013-01-19 17:00, duration: 6 h, response: 62 W, error: 14 W, temperature: 0.00 C}
        - {start: 2013-01-20 17:00, duration: 6 h, response: 72 W, error: 13 W, temperature: -0.42 C}
        - {start: 2013-01-29 07:00, duration: 3 h, response: 52 W, error: 8 W, temperature: 11.17 C}
        - {start: 2013-02-09 10:00, duration: 4 h, response: 49 W, error: 11 W, temperature: 3.75 C}
        - {start: 2013-02-20 17:00, duration: 6 h, response: 64 W, error: 11 W, temperature: 2.08 C}
        - {start: 2013-02-21 17:00, duration: 6 h, response: 55 W, error: 12 W, temperature: 1.08 C}
        - {start: 2013-03-16 17:00, duration: 6 h, response: 52 W, error: 10 W, temperature: 6.25 C}
        - {start: 2013-03-17 17:00, duration: 6 h, response: 54 W, error: 10 W, temperature: 4.33 C}
        - {start: 2013-03-21 07:00, duration: 3 h, response: 47 W, error: 9 W, temperature: 2.83 C}
        - {start: 2013-03-27 17:00, duration: 6 h, response: 50 W, error: 13 W, temperature: 1.33 C}
        - {start: 2013-03-28 17:00, duration: 6 h, response: 58 W, error: 12 W, temperature: 2.67 C}
        - {start: 2013-03-29 17:00, duration: 6 h, response: 69 W, error: 13 W, temperature: 2.25 C}
        - {start: 2013-04-23 17:00, duration: 6 h, response: 34 W, error: 6 W, temperature: 18.83 C}
        - {start: 2013-05-01 17:00, duration: 6 h, response: 45 W, error: 6 W, temperature: 12.83 C}
        - {start: 2013-05-02 17:00, duration: 6 h, response: 30 W, error: 7 W, temperature: 12.67 C}
        - {start: 2013-05-03 17:00, duration: 6 h, response: 26 W, error: 7 W, temperature: 17.33 C}
        - {start: 2013-10-13 17:00, duration: 6 h, response: 45 W, error: 9 W, temperature: 11.58 C}
        - {start: 2013-10-20 17:00, duration: 6 h, response: 45 W, error: 9 W, temperature: 13.83 C}
        - {start: 2013-11-26 17:00, duration: 6 h, response: 52 W, error: 9 W, temperature: 7.08 C}
        - {start: 2013-11-27 17:00, duration: 6 h, response: 49 W, error: 8 W, temperature: 10.08 C}
        - {start: 2013-12-15 17:00, duration: 6 h, response: 41 W, error: 10 W, temperature: 12.92 C}
    unit: W
    published: 50
    tolerance: 0.5  # The figures are rounded to whole watts.
    basis: consistency
  - name: Response at 0 C
    method: temperature_term
    given: {term: intercept, events: *events}
    unit: W
    published: 60.8
    tolerance: 1.7  # What a thermometer that reads 1 C higher or lower would do.
    basis: prediction
  - name: Change for each degree
    method: temperature_term
    given: {term: slope, events: *events}
    unit: W/C
    published: -1.71
    tolerance: 10%  # What 1 C either way would do at each end of the 20 C that the events span.
    basis: prediction
