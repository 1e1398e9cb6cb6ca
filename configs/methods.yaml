# Ways to learn against learners, for their exact exploitability.
scenarios: providers-duopoly
opponents: [self, independent, population]
seeds: [0, 1, 2]
steps: 5000000
