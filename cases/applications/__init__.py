"""Short studies, each of one question. Every script runs on its own and draws to output/."""
