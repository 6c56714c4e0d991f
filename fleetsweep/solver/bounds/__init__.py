"""What no plan can do. `docs/bounds.md` has the argument.

floors      from each garage's floors to a case's lower bound
relaxation  easier problems, whose floors hold for harder ones
energy      floors under the overnight rule and tariffs
reach       share bounds that cannot be met
"""
