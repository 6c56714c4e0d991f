# The study's world: an ordinary day, free plugs and operators, no recovery time and no spares.
name: study
