"""What a route may do, and where it may start and end: turns, zones, and places along edges.

An *arc* is an edge in one direction: `2 * edge` from its tail to its head, and `2 * edge + 1` back.

- `rules`: the turns and zones of a graph, as users state them and as files store them. Start here.
- `states`: a plain graph whose paths are just the routes that keep the rules. Solvers search that.
- `places`, `locating`: points along edges, and finding the nearest.
- `ports`: where the routes from and to vertices or places start and end among the states.
- `searched`: all that together for one question, and the refusal of a question that cannot keep the rules.
- `strong_components`: which vertices can reach each other.
"""
